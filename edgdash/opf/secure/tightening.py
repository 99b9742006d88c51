"""What the next round of a secure solve must change, given what the screen has found."""

from collections import Counter
from dataclasses import replace

import numpy as np

from edgdash.arrays import Ints
from edgdash.opf.blocks.block import OVERRUN_PRICE
from edgdash.opf.secure.layout import OutageLayout
from edgdash.opf.secure.state import Key, Mode, OutageState, OutageStates, Watched
from edgdash.problem.outage_edges import HOLDS_PU, Edge, Screened

ADDED_AT_ONCE = 6  # outages, for each intact state
OVERSHOOT = 1.2  # so that one more round is likely to be the last


class Tightener:
    """Brings the program into line with what the screen finds, through the rounds of one solve."""

    def __init__(self, layout: OutageLayout) -> None:
        self._layout = layout
        self._changes: dict[Key, Ints] = {}  # how often each bus's mode has changed
        self._reasons: set[object] = set()  # the limits for which a state has been added

    def added(self, found: dict[Key, Screened]) -> OutageStates:
        """Of the outages that break the same limit worst, the first is likely to cure the rest."""
        new, counts, earlier = OutageStates(), Counter[int](), self._reasons.copy()
        for each in sorted(found.values(), key=lambda each: -each.violation_pu):
            reason = each.state, next(iter(each.excess_pu), each.outage)
            is_wanted = reason in earlier or reason not in self._reasons
            if is_wanted and counts[each.state] < ADDED_AT_ONCE:
                self._reasons.add(reason)
                counts[each.state] += 1
                state = self._layout.state_of(each)
                new[each.state, each.outage] = _watching(state, each.excess_pu)
        return new

    def corrected(
        self, states: OutageStates, found: dict[Key, Screened], matters: list[float]
    ) -> OutageStates:
        """Those states that the screen has shown to be wrong, or short of a limit."""
        changed = {key: self._corrected(states[key], found[key], matters[key[0]]) for key in states}
        return {key: state for key, state in changed.items() if state}

    def _corrected(self, state: OutageState, found: Screened, matters: float) -> OutageState | None:
        seen_pu = found.excess_pu if found.converged else self._layout.low_voltages_pu(state)
        broken_pu = {edge: pu for edge, pu in seen_pu.items() if pu > HOLDS_PU}
        is_new = not broken_pu.keys() <= state.edges.keys()
        watching = _watching(state, seen_pu) if is_new else None
        if state.shed_price == OVERRUN_PRICE and self._layout.shed_share(state).max() > HOLDS_PU:
            return watching  # it must shed load, so the screen is right that it fails
        if not found.converged:  # so the program's own MVAr must say which units reach a limit
            modes = self._layout.modes_by_mvar(found.outage, state)
            if state.shed_price and (modes == state.modes).all():
                return watching
            return replace(watching or state, modes=modes, shed_price=OVERRUN_PRICE)
        true = self._layout.state_of(found)
        differs = (state.modes != true.modes) & (state.modes != Mode.MUST_HOLD)
        errors = self._layout.mode_errors(state, true) * differs
        changes = self._changes.setdefault((found.state, found.outage), 0 * state.modes)
        is_missed = bool(broken_pu) and state.overrun_pu < HOLDS_PU
        if errors.sum() > matters or (is_missed and (differs & (changes == 0)).any()):
            changes += differs
            # A unit that changes sides again and again lies on the edge between them.
            is_torn = differs & (changes > 1) & (errors >= errors.max() / 5)
            modes = np.where(is_torn, Mode.MUST_HOLD, np.where(differs, true.modes, state.modes))
            return replace(watching or state, x=true.x, modes=modes)
        # A unit that was torn in an earlier solve need not be so in this one.
        modes = np.where(changes == 0, self._layout.released(found.outage, state), state.modes)
        if (modes != state.modes).any():
            changes += modes != state.modes
            return replace(watching or state, x=true.x, modes=modes)
        if is_missed and not is_new:  # too little to be worth another mode
            edges = dict(state.edges)
            for edge, pu in broken_pu.items():
                edges[edge] = edges[edge]._replace(margin_pu=edges[edge].margin_pu + OVERSHOOT * pu)
            return replace(state, edges=edges)
        return watching


def _watching(state: OutageState, excess_pu: dict[Edge, float]) -> OutageState:
    new = {edge: Watched(max(pu, 0)) for edge, pu in excess_pu.items() if edge not in state.edges}
    return replace(state, edges=state.edges | new)
