"""Solve, screen, add the worst outages as states, and repeat until every listed outage holds.

The power flow has the last word: a solution counts as secure only once it has passed the screen.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats, Ints
from edgdash.opf.nlp.after_outage import BLOCKS, SMALL_PU
from edgdash.opf.nlp.outage_layout import Layout
from edgdash.opf.nlp.outage_run import Intact, Key, Margins, OutageRunner, States
from edgdash.opf.nlp.outage_state import OVERRUN_PRICE, Mode, OutageState
from edgdash.opf.nlp.solver import Inputs
from edgdash.problem.outage_findings import HOLDS_PU, Edge, Finding, findings
from edgdash.problem.outages import Dispatch, OutageRules
from edgdash.problem.problem import Outage

MOST_ROUNDS = 20
ADDED_AT_ONCE = 6  # outages, for each hour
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

    def solve(self, hours: Intact, inputs: Inputs, near: States, to_beat: float) -> Secured | None:
        """`inputs` has multipliers if they are known, and `near` the states of a like solve.

        It ends early once it has to overrun a limit, and is worse than `to_beat` for it.
        """
        states, best = self._first_states(near, len(hours.load_factors)), None
        tightener, is_lost = _Tightener(self.layout), False
        for turn in range(MOST_ROUNDS):
            states = {key: self._priced(state) for key, state in states.items()}
            if (solved := self._runner.run(hours, inputs, states, tightener.margins_pu)) is None:
                break
            result, states = solved
            if not (dispatches := self._dispatches(hours, result["x"])):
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

    def _dispatches(self, hours: Intact, x: Floats) -> list[Dispatch]:
        """One for each hour; none if the power flow fails in any."""
        width = len(hours.program.x.low)
        found = [
            self.rules.dispatch(hours.candidate(hour, x[hour * width :][:width]), load_factor)
            for hour, load_factor in enumerate(hours.load_factors)
        ]
        return [each for each in found if each] if all(found) else []

    def _screen_states(self, dispatches: list[Dispatch], states: States) -> dict[Key, Finding]:
        """Load that is shed on purpose is shed in the screen too."""
        found = {}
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
        return {
            (hour, finding.outage): finding
            for hour, dispatch in enumerate(dispatches)
            for others in [[each for each in self.outages if (hour, each) not in states]]
            for finding in findings(self.rules, others, dispatch)
        }


class _Tightener:
    """Brings the program into line with what the screen finds, through the rounds of one solve."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.margins_pu: Margins = {}
        self._changes: dict[Key, Ints] = {}  # how often each bus's mode has changed
        self._reasons: set[object] = set()  # the limits for which a state has been added

    def added(self, found: dict[Key, Finding]) -> States:
        """Of the outages that break the same limit worst, the first is likely to cure the rest."""
        new, earlier = dict[Key, OutageState](), self._reasons.copy()
        for (hour, outage), finding in sorted(found.items(), key=lambda f: -f[1].violation_pu):
            reason = hour, next(iter(finding.excess_pu), outage)
            is_wanted = reason in earlier or reason not in self._reasons
            if is_wanted and sum(at == hour for at, _ in new) < ADDED_AT_ONCE:
                self._reasons.add(reason)
                new[hour, outage] = _watching(
                    self._layout.state_of(hour, finding), finding.excess_pu
                )
        return new

    def corrected(self, states: States, found: dict[Key, Finding], matters: float) -> States:
        """Those states that the screen has shown to be wrong, or short of a limit."""
        changed = {
            key: self._corrected(state, found[key], matters) for key, state in states.items()
        }
        return {key: state for key, state in changed.items() if state}

    def _corrected(
        self, state: OutageState, finding: Finding, matters: float
    ) -> OutageState | None:
        seen_pu = finding.excess_pu if finding.converged else self._layout.low_voltages_pu(state)
        broken_pu = {edge: pu for edge, pu in seen_pu.items() if pu > HOLDS_PU}
        is_new = not broken_pu.keys() <= state.edges.keys()
        watching = _watching(state, seen_pu) if is_new else None
        must_shed = (
            state.shed_price == OVERRUN_PRICE and self._layout.shed_share(state).max() > HOLDS_PU
        )
        if must_shed:  # so the screen is right that the outage is not survived
            return watching
        if not finding.converged:
            if (state.modes == Mode.EITHER).all():
                return watching
            return replace(
                watching or state, modes=0 * state.modes + Mode.EITHER, shed_price=OVERRUN_PRICE
            )
        key, true = (state.hour, state.outage), self._layout.state_of(state.hour, finding)
        errors = self._layout.mode_errors(state, true)
        differs = (state.modes != true.modes) & (state.modes != Mode.EITHER)
        changes = self._changes.setdefault(key, 0 * state.modes)
        is_missed = bool(broken_pu) and state.overrun_pu < HOLDS_PU
        if errors.sum() > matters or (is_missed and (differs & (changes == 0)).any()):
            changes += differs
            is_torn = (state.modes == Mode.EITHER) | (
                (changes > 1) & (errors >= errors.max() / 5) & differs
            )
            modes = np.where(is_torn, Mode.EITHER, true.modes)
            return replace(watching or state, x=true.x, modes=modes)
        if is_missed and not is_new:  # too little to be worth another mode
            own_pu = self.margins_pu.setdefault(key, {})
            own_pu |= {edge: own_pu.get(edge, 0) + 1.2 * pu for edge, pu in broken_pu.items()}
            return state
        return watching


def _watching(state: OutageState, excess_pu: dict[Edge, float]) -> OutageState:
    fresh = {
        edge: (np.zeros(count), np.full(count, max(pu, 0) / SMALL_PU))
        for edge, pu in excess_pu.items()
        for count in [len(BLOCKS[edge.quantity])]
        if edge not in state.edges
    }
    return replace(state, edges=state.edges | fresh)


def _secured(result: Inputs, states: States, found: dict[Key, Finding]) -> Secured:
    """What the screen finds beyond the program's own overruns is paid for too."""
    broken_pu = {key: each.violation_pu for key, each in found.items() if each.violation_pu}
    unpaid_pu = sum(
        max(pu - (states[key].overrun_pu if key in states else 0), 0)
        for key, pu in broken_pu.items()
    )
    return Secured(result | {"f": result["f"] + OVERRUN_PRICE * unpaid_pu}, states, broken_pu)
