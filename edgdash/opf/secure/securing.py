"""Solve, screen, add the worst outages as states, and repeat until every listed outage holds.

The power flow has the last word: a solution counts as secure only once it has passed the screen.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from edgdash.arrays import Bools
from edgdash.opf.blocks.block import OVERRUN_PRICE
from edgdash.opf.optimum import Optimum
from edgdash.opf.secure.layout import SLIGHT_PU, outage_layout
from edgdash.opf.secure.state import Key, OutageStates, Watched
from edgdash.opf.secure.tightening import Tightener
from edgdash.problem.outage_edges import HOLDS_PU, Screened, screened
from edgdash.problem.outages import Dispatch, Outage, OutageRules

MOST_ROUNDS = 20
MOST_IDLE = 2  # solves for which a state stays, though it holds nothing back
MATTERS = 2e-5  # of the objective: a mode that puts it out by less is left as it is
ROUGHLY = 0.1  # the same for the price of overruns, which need only be near

Run = Callable[[Optimum | None, OutageStates], Optimum | None]  # one solve, from a start


class Securer:
    """It remembers the states that mattered lately, since the next solve will need them too."""

    def __init__(self, rules: OutageRules, outages: Sequence[Outage]) -> None:
        self.rules, self.outages, self.layout = rules, list(outages), outage_layout(rules)
        self.shed_prices: dict[Outage, float] = {}  # those after which load may be shed
        self.is_rough = False  # then a solve ends as soon as it has to overrun a limit
        self._row = {outage: row for row, outage in enumerate(outages)}
        self._recent: OutageStates = {}

    def solve(self, run: Run, near: Optimum | None, to_beat: float) -> Optimum | None:
        """It ends early once it has to overrun a limit, and is worse than `to_beat` for it."""
        states, tightener = self._first_states(near), Tightener(self.layout)
        best, is_lost = None, False
        for turn in range(MOST_ROUNDS):
            for key in (key for key in states if key[1] in self.shed_prices):
                states[key] = replace(states[key], shed_price=self.shed_prices[key[1]])
            if (near := run(near, states)) is None:
                break
            states, dispatch = near.outages, self.rules.dispatch(near.states, near.candidate)
            if not dispatch.converged.all():
                break
            in_program = np.zeros((len(self.outages), len(near.states)), bool)
            for state, outage in states:
                in_program[self._row[outage], state] = True
            found = self._screened_own(near, dispatch, in_program)
            changed = tightener.corrected(states, found, _what_matters(near))
            least_pu = SLIGHT_PU if changed else HOLDS_PU  # other modes may yet cure a slight one
            overrun = (key for key, state in states.items() if state.overrun_pu > least_pu)
            is_dear = self.is_rough or near.objective > to_beat
            is_lost = is_dear and any(found[key].violation_pu for key in overrun)
            # The other outages can wait while these are being put right.
            is_whole = not is_lost and (not changed or turn in (0, MOST_ROUNDS - 1))
            if is_whole:
                found |= (others := self._screened(dispatch, ~in_program, HOLDS_PU))
                changed |= tightener.added(others)
            if is_whole or is_lost:
                latest = _judged(near, found)
                best = min(latest, best or latest, key=lambda o: (bool(o.broken_pu), o.objective))
            if is_lost or not changed:
                break
            states = states | changed
        if best and not is_lost:
            own = best.outages.items()
            self._recent = {key: replace(s, idle=0 if s.binds else s.idle + 1) for key, s in own}
        return best

    def _first_states(self, near: Optimum | None) -> OutageStates:
        states = {key: state for key, state in self._recent.items() if state.idle < MOST_IDLE}
        for key, state in near.outages.items() if near else ():
            if key in states:
                edges = dict.fromkeys(states[key].edges, Watched()) | state.edges
                states[key] = replace(state, edges=edges, idle=states[key].idle)
            elif state.binds and key[1] in self._row:
                states[key] = state
        return {
            key: replace(state, edges={e: w._replace(margin_pu=0) for e, w in state.edges.items()})
            for key, state in states.items()
        }

    def _screened(self, dispatch: Dispatch, wanted: Bools, holds_pu: float) -> dict[Key, Screened]:
        found = screened(self.rules, self.outages, dispatch, wanted, holds_pu)
        return {(each.state, each.outage): each for each in found}

    def _screened_own(
        self, optimum: Optimum, dispatch: Dispatch, own: Bools
    ) -> dict[Key, Screened]:
        """Load that is shed on purpose is shed in the screen too."""
        found = self._screened(dispatch, own, -np.inf)
        for state, outage in (key for key in optimum.outages if key[1] in self.shed_prices):
            share, alone = self.layout.shed_share(optimum.outages[state, outage]), own & False
            dg_mva = dispatch.held.dg_mva + optimum.states.load_mva * share[:, None]
            alone[self._row[outage], state] = True
            shed = dispatch._replace(held=dispatch.held._replace(dg_mva=dg_mva))
            found |= self._screened(shed, alone, -np.inf)
        return found


def _what_matters(optimum: Optimum) -> list[float]:
    """For each intact state, the least error worth another round, in the solver's own units."""
    count = len(optimum.states)
    overruns_pu = np.zeros(count)
    for (state, _), each in optimum.outages.items():
        overruns_pu[state] += each.overrun_pu
    penalties = ROUGHLY * OVERRUN_PRICE * overruns_pu / (optimum.states.shares * count)
    return list(MATTERS * abs(optimum.objective) * optimum.vectors.scale + penalties)


def _judged(optimum: Optimum, found: dict[Key, Screened]) -> Optimum:
    """What the screen finds beyond the program's own overruns is paid for too."""
    broken_pu = {key: each.violation_pu for key, each in found.items() if each.violation_pu}
    violation_pu, unpaid_pu = optimum.by_state.violation_pu.copy(), 0.0
    for key, pu in broken_pu.items():
        violation_pu[key[0]] += pu
        unpaid_pu += max(pu - (optimum.outages[key].overrun_pu if key in optimum.outages else 0), 0)
    penalty = OVERRUN_PRICE * unpaid_pu / (optimum.vectors.scale * len(optimum.states))
    by_state = optimum.by_state._replace(violation_pu=violation_pu)
    judged = replace(optimum, objective=optimum.objective + penalty, by_state=by_state)
    return replace(judged, broken_pu=broken_pu, is_screened=True)
