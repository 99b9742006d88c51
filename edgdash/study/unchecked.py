"""What follows from a study's fields, sound or not. The checks of a Study take this."""

# ruff: noqa: F401

from typing import get_type_hints

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from edgdash.formats.cases import bundled_case
from edgdash.formats.profiles.bundled import bundled_profile
from edgdash.network.costs import Variant
from edgdash.network.model import Network
from edgdash.network.profile import Profile
from edgdash.network.tidy import with_sound_voltages, without_dead_buses
from edgdash.network.unit_change import UnitChange
from edgdash.record import Record
from edgdash.study import grid_options, whatif
from edgdash.study.dg import DG
from edgdash.study.grid_options import RatingChange, ShuntRange, SourceVoltage, TapRange
from edgdash.study.options import StudyOptions
from edgdash.study.whatif import LoadChange

# Gives pydantic the types that options.py quotes. Some imports above serve only this.
StudyOptions.__annotations__ = get_type_hints(StudyOptions, localns=globals())


class UncheckedStudy(Record, StudyOptions):
    # A slot, because equality, hashing, JSON, copies and pickles never see one.
    __slots__ = ("_network",)

    @property
    def periods(self) -> Profile | None:
        """The profile itself, also where the study names the bundled one."""
        return bundled_profile() if isinstance(self.profile, str) else self.profile

    @property
    def base_network(self) -> Network:
        return bundled_case(self.case) if isinstance(self.case, str) else self.case

    @property
    def network(self) -> Network:
        """The case with every what-if applied. Elements taken out stay, out of service."""
        network: Network | None = getattr(self, "_network", None)
        if network is None:
            network = self._changed_network()
            object.__setattr__(self, "_network", network)
        return network

    def _changed_network(self) -> Network:
        network = without_dead_buses(self.base_network)
        network = grid_options.with_branch_changes(network, self.ratings, self.taps)
        network = grid_options.with_shunts(network, self.shunts)
        network = whatif.with_loads(network, self.load_scale, self.load_changes)
        network = whatif.with_units(network, self.unit_outages, self.unit_changes)
        network = whatif.with_outages(network, self.outages)
        network = with_sound_voltages(network.with_live_slack())
        network = grid_options.with_source_voltage(network, self.source_voltage)
        freed = self.source_voltage == "free"
        network = grid_options.with_voltage_limits(network, self.voltage_limits, freed)
        trade = self.import_price, self.export_price, self.export_limit_mw
        network = grid_options.with_trade(network, *trade)
        network = _with_carbon_price(network, self.carbon_price)
        found = [*grid_options.option_findings(network, self.source_voltage, self.export_price)]
        return network.replace(findings=(*network.findings, *found)) if found else network

    @property
    def fleet(self) -> tuple[DG, ...]:
        """The DGs to place."""
        if self.dgs is None:
            return tuple(DG(cap_mw=cap_mw) for cap_mw in self.base_network.default_dg_mw)
        return self.dgs

    def allowed_buses(self, dg: DG) -> list[int]:
        network = self.network
        barred = {*network.slack_buses, *self.forbidden_buses}
        barred |= {bus.id for bus in network.buses if bus.internal}
        live = [b.id for b in network.buses if b.in_service and b.id not in barred]
        wanted = set(live if dg.buses is None else dg.buses)
        return [bus for bus in live if bus in wanted]

    def distinct_choice(self) -> list[int]:
        """For each DG an index into its allowed buses, no two on one bus; -1 if there is none."""
        allowed = [self.allowed_buses(dg) for dg in self.fleet]
        buses = sorted({bus for choice in allowed for bus in choice})
        if not buses:
            return [-1] * len(allowed)
        may_use = sparse.csr_array(np.array([np.isin(buses, choice) for choice in allowed]))
        matched = maximum_bipartite_matching(may_use, perm_type="column")
        picks = zip(allowed, matched, strict=True)
        return [choice.index(buses[at]) if at >= 0 else -1 for choice, at in picks]


def _with_carbon_price(network: Network, price: float) -> Network:
    if all(unit.carbon_price == price for unit in network.units):
        return network
    return network.replace(units=[unit.replace(carbon_price=price) for unit in network.units])
