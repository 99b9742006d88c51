"""Solve, screen, add the worst outages as states, and repeat until every listed outage holds.

The power flow has the last word: a solution counts as secure only once it has passed the screen.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.opf.nlp.solver import Inputs
from edgdash.opf.secure.layout import Layout
from edgdash.opf.secure.run import Intact, Key, OutageRunner, States
from edgdash.opf.secure.state import OVERRUN_PRICE, OutageState
from edgdash.opf.secure.tightening import Tightener
from edgdash.problem.outage_findings import HOLDS_PU, Finding, findings
from edgdash.problem.outages import Dispatch, OutageRules
from edgdash.problem.problem import Outage

MOST_ROUNDS = 20
MOST_IDLE = 2  # solves for which a state stays, though it holds nothing back
MATTERS = 2e-5  # of the objective: a mode that puts it out by less is left as it is
ROUGHLY = 0.1  # the same for the price of overruns, which need only be near


class Secured(NamedTuple):
    result: Inputs  # IPOPT's own, cut down to the intact program
    states: States
    broken_pu: dict[Key, float]


class Securer:
    """It remembers the states that mattered lately, since the next solve will need them too."""

    def __init__(self, rules: OutageRules, outages: Sequence[Outage]) -> None:
        self.rules, self.outages, self.layout = rules, list(outages), Layout(rules)
        self.shed_prices: dict[Outage, float] = {}  # those after which load may be shed
        self._runner = OutageRunner(self.layout)
        self._recent: States = {}

    def solve(self, intact: Intact, inputs: Inputs, near: States, to_beat: float) -> Secured | None:
        """`inputs` has multipliers if they are known, and `near` the states of a like solve.

        It ends early once it has to overrun a limit, and is worse than `to_beat` for it.
        """
        states, best = self._first_states(near, len(intact.load_factors)), None
        tightener, is_lost = Tightener(self.layout), False
        for turn in range(MOST_ROUNDS):
            states = {key: self._priced(state) for key, state in states.items()}
            if (solved := self._runner.run(intact, inputs, states, tightener.margins_pu)) is None:
                break
            result, states = solved
            if not (dispatches := self._dispatches(intact, result["x"])):
                break
            found = self._screen_states(dispatches, states)
            penalty = OVERRUN_PRICE * sum(state.overrun_pu for state in states.values())
            matters = MATTERS * abs(result["f"][0]) + ROUGHLY * penalty
            changed = tightener.corrected(states, found, matters)
            is_broken = any(
                found[key].violation_pu and s.overrun_pu > HOLDS_PU for key, s in states.items()
            )
            is_lost = is_broken and result["f"][0] > to_beat
            # The other outages can wait while these are being put right.
            is_whole = not is_lost and (not changed or turn in (0, MOST_ROUNDS - 1))
            if is_whole:
                found |= (others := self._screen_others(dispatches, states))
                changed |= tightener.added(others)
            if is_whole or is_lost:
                latest = _secured(result, states, found)
                if best is None or best.broken_pu or latest.result["f"] < best.result["f"]:
                    best = latest
            if is_lost or not changed:
                break
            states = states | changed
            inputs = inputs | {f"{name}0": result[name] for name in ("x", "lam_x", "lam_g")}
        if best and not is_lost:
            self._recent = {
                key: replace(state, idle=0 if state.pulls else state.idle + 1)
                for key, state in best.states.items()
            }
        return best

    def _first_states(self, near: States, hour_count: int) -> States:
        states = {key: state for key, state in self._recent.items() if state.idle < MOST_IDLE}
        for key, state in near.items():
            if key in states:
                edges = {e: (0 * lam, 0 * over) for e, (lam, over) in states[key].edges.items()}
                states[key] = replace(state, edges=edges | state.edges, idle=states[key].idle)
            elif state.pulls:
                states[key] = state
        return {k: s for k, s in states.items() if k[0] < hour_count and k[1] in self.outages}

    def _priced(self, state: OutageState) -> OutageState:
        return replace(state, shed_price=self.shed_prices.get(state.outage, state.shed_price))

    def _dispatches(self, intact: Intact, x: Floats) -> list[Dispatch]:
        """One for each hour; none if the power flow fails in any."""
        width = len(intact.program.x.low)
        found = [
            self.rules.dispatch(intact.candidate(hour, x[hour * width :][:width]), load_factor)
            for hour, load_factor in enumerate(intact.load_factors)
        ]
        return [each for each in found if each] if all(found) else []

    def _screen_states(self, dispatches: list[Dispatch], states: States) -> dict[Key, Finding]:
        """Load that is shed on purpose is shed in the screen too."""
        found: dict[Key, Finding] = {}
        for hour, dispatch in enumerate(dispatches):
            own = [outage for at, outage in states if at == hour]
            batches = [([each for each in own if each not in self.shed_prices], dispatch)]
            for outage in filter(self.shed_prices.__contains__, own):
                share = self.layout.shed_share(states[hour, outage])
                batches.append(([outage], dispatch.shedding(self.rules.grid, share)))
            for outages, held in batches:
                found |= {(hour, f.outage): f for f in findings(self.rules, outages, held, -np.inf)}
        return found

    def _screen_others(self, dispatches: list[Dispatch], states: States) -> dict[Key, Finding]:
        """Those that break something."""
        found: dict[Key, Finding] = {}
        for hour, dispatch in enumerate(dispatches):
            others = [each for each in self.outages if (hour, each) not in states]
            found |= {(hour, each.outage): each for each in findings(self.rules, others, dispatch)}
        return found


def _secured(result: Inputs, states: States, found: dict[Key, Finding]) -> Secured:
    """What the screen finds beyond the program's own overruns is paid for too."""
    broken_pu = {key: each.violation_pu for key, each in found.items() if each.violation_pu}
    unpaid_pu = sum(
        max(pu - (states[key].overrun_pu if key in states else 0), 0)
        for key, pu in broken_pu.items()
    )
    return Secured(result | {"f": result["f"] + OVERRUN_PRICE * unpaid_pu}, states, broken_pu)
