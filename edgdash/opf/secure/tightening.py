"""What the next round of a secure solve must change, given what the screen has found."""

from dataclasses import replace

import numpy as np

from edgdash.arrays import Ints
from edgdash.opf.secure.after_outage import BLOCKS, SMALL_PU
from edgdash.opf.secure.layout import Layout
from edgdash.opf.secure.run import Key, Margins, States
from edgdash.opf.secure.state import OVERRUN_PRICE, Mode, OutageState
from edgdash.problem.outage_findings import HOLDS_PU, Edge, Finding

ADDED_AT_ONCE = 6  # outages, for each hour
OVERSHOOT = 1.2  # so that one more round is likely to be the last


class Tightener:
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
            # A unit that changes sides again and again lies on the edge between them.
            is_torn = differs & (changes > 1) & (errors >= errors.max() / 5)
            modes = np.where(is_torn | (state.modes == Mode.EITHER), Mode.EITHER, true.modes)
            return replace(watching or state, x=true.x, modes=modes)
        if is_missed and not is_new:  # too little to be worth another mode
            own_pu = self.margins_pu.setdefault(key, {})
            own_pu |= {edge: own_pu.get(edge, 0) + OVERSHOOT * pu for edge, pu in broken_pu.items()}
            return state
        return watching


def _watching(state: OutageState, excess_pu: dict[Edge, float]) -> OutageState:
    edges = dict(state.edges)
    for edge, pu in excess_pu.items():
        rows = len(BLOCKS[edge.quantity])
        edges.setdefault(edge, (np.zeros(rows), np.full(rows, max(pu, 0) / SMALL_PU)))
    return replace(state, edges=edges)
