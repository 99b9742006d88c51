"""Exact local optimisation: once the discrete choices are made, an OPF settles all the rest."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from edgdash.arrays import Floats
from edgdash.opf.blocks.intact import Intact, intact_block
from edgdash.opf.layout import Layout
from edgdash.opf.nlp.interior import FAR, NEAR, PATIENT, by_interior_point
from edgdash.opf.nlp.ipopt import by_ipopt
from edgdash.opf.optimum import Choice, Optimum, Request, Target
from edgdash.opf.scope import Easing, Scope
from edgdash.opf.secure.securing import Securer
from edgdash.opf.secure.state import OutageStates
from edgdash.problem.capacity import falls_short
from edgdash.problem.outages import Outage, listed_outages, rules_of
from edgdash.problem.problem import Problem
from edgdash.problem.states import States
from edgdash.problem.variables import NO_SITE

SECURE_EFFORT = 8  # plain solves that one with outages counts for, in a search's budget


class OpfSolver:
    """For all of a problem's states and listed outages, unless it is given others.

    If `strict`, a choice that cannot hold every limit simply has no optimum.
    """

    def __init__(
        self, problem: Problem, strict: bool = False, outages: Sequence[Outage] | None = None
    ) -> None:
        self.problem, self.strict, self.scope = problem, strict, Scope(problem, problem.states)
        outages = listed_outages(problem) if outages is None else outages
        self.securer = Securer(rules_of(problem), outages) if outages else None
        self.solves, self._firm_failures, self._lean_has_failed = 0, 0, False
        self._blocks: dict[bool, Intact] = {}

    @property
    def effort(self) -> int:
        return (SECURE_EFFORT if self.securer else 1) * math.ceil(len(self.scope.states) ** 0.5)

    def in_states(self, states: States, sizes_mw: Floats | None = None) -> Self:
        other = copy(self)
        other.scope = Scope(self.problem, states, sizes_mw)
        if self.securer and max(len(states), len(self.scope.states)) > 1:
            other.securer = Securer(self.securer.rules, self.securer.outages)
        return other

    def eased(self, easing: Easing) -> Self:
        """The emergency limit follows the normal one, as it would in a what-if."""
        other = copy(self)
        other.scope = replace(self.scope, easing=easing)
        if self.securer and easing.quantity:
            rules = self.securer.rules.eased(easing.quantity, easing.row, easing.new_edge)
            other.securer = Securer(rules, self.securer.outages)
        return other

    def solve(self, request: Request) -> Optimum | None:
        """The optimum; failing that the least-violating point; failing that None."""
        self.solves, found = self.solves + 1, None
        # IPOPT is slow to prove that firm limits cannot hold, and far too slow with many states.
        # A soft solve shows it sooner, and a study that keeps needing one goes soft first.
        insists = len(self.scope.states) == 1 and (self.strict or self._lean_has_failed)
        if tries_firm := self.strict or self._firm_failures < 2:
            found = self._attempt(request, soft=False, insists=insists)
        if found is None and not (self.strict and insists):
            found = self._attempt(request, soft=True, insists=True)
            was_possible = bool(found and found.feasible)
            self._lean_has_failed |= tries_firm and was_possible
            self._firm_failures += tries_firm and (insists or not was_possible)
        return None if self.strict and found and not found.feasible else found

    def harden(self, target: Target, optimum: Optimum) -> Optimum:
        """Solve again with firm limits: it is more exact, and their price may have been too low."""
        if not optimum.vectors.block.soft:
            return optimum
        request = Request(target, optimum.choice, optimum)
        found = self._attempt(request, soft=False, insists=len(optimum.states) == 1)
        return found if found and (found.feasible or not optimum.feasible) else optimum

    def _attempt(self, request: Request, soft: bool, insists: bool) -> Optimum | None:
        """If it `insists`, IPOPT takes over where the lean method gives up."""
        choice, near = request.choice, request.near
        if not soft and self._falls_short(choice):
            return None  # IPOPT takes several solves' time to find that out
        if soft not in self._blocks:
            self._blocks[soft] = intact_block(self.problem, soft)
        # Where ripple makes a cost humped, the start decides which optimum is meant.
        humped = any(p.ripple_sign for own in choice.by_state or [choice] for p in own.pieces)

        def run(start: Optimum | None, outages: OutageStates) -> Optimum | None:
            own = (self.securer.layout, outages) if self.securer else None
            again = request if start is near else Request(request.target, choice, start)
            layout = Layout(self.scope, self._blocks[soft], again, own)
            for approach in [NEAR] * layout.warm + [PATIENT if humped else FAR]:
                if solved := by_interior_point(layout.program, approach, layout.warm):
                    return layout.optimum(solved)
            if insists or (humped and len(self.scope.states) == 1) or start is not near:
                solved = by_ipopt(layout.program, layout.warm)
                return layout.optimum(solved) if solved else None
            return None

        if self.securer is None:
            return run(near, {})
        to_beat = math.inf
        if self.strict or (near and near.is_secure and not self.securer.shed_prices):
            to_beat = -math.inf
        elif near and near.is_screened and near.choice.sites != choice.sites:
            to_beat = near.objective
        return self.securer.solve(run, near, to_beat)

    def _falls_short(self, choice: Choice) -> bool:
        dg_mw = self.scope.dg_high_mw[np.array(choice.sites) != NO_SITE].sum(axis=0)
        units_mw = [sum(p.high_mw for p in own.pieces) for own in choice.by_state or [choice]]
        supply_mw, load_mw = units_mw + dg_mw, self.scope.states.load_mw
        hardest = (load_mw - supply_mw).argmax()
        return falls_short(self.problem, supply_mw[hardest], load_mw[hardest])
