"""pandapower's JSON and Excel files as a Network that solves as `runpp` solves them."""

import re
from pathlib import PurePath

from pydantic import ValidationError

from edgdash.errors import InputError
from edgdash.formats.pandapower.branches import Branches
from edgdash.formats.pandapower.buses import Buses
from edgdash.formats.pandapower.files import FACTS, decode_excel, decode_json
from edgdash.formats.pandapower.loads import add_loads
from edgdash.formats.pandapower.tables import ElementRow, Tables, some
from edgdash.formats.pandapower.units import Units
from edgdash.network.elements import Unit
from edgdash.network.model import Network

TRANSMISSION_BASE_MVA = 100.0
OPTIONS_NOT_APPLIED = ("distributed_slack", "enforce_p_lims", "enforce_q_lims", "tdpf")
COLUMNS_OF_VERSION_1 = {"p_kw", "q_kvar", "sn_kva", "vsc_percent"}


def read_pandapower_json(data: bytes, filename: str) -> Network:
    return _network(decode_json(data, filename))


def read_pandapower_excel(data: bytes, filename: str) -> Network:
    return _network(decode_excel(data, filename))


def _network(file: Tables) -> Network:
    _refuse_version_1(file)
    if not file["bus"]:
        file.fault("bus", "bus: the table is empty, so there is no network.")
        file.raise_faults()
    _name_what_is_not_modelled(file)
    buses = Buses(file)
    add_loads(file, buses)
    branches = Branches(file, buses, _base_mva(file, buses))
    units = Units(file, buses, branches).found
    slacks = [(row, unit) for row, unit in units if unit.in_service and _is_slack(row)]
    if not slacks and not any(row.faulty for row in file["ext_grid"].values()):
        file.fault("ext_grid", "ext_grid: none is in service; add one, or set slack on a gen.")
    file.raise_faults()
    try:
        network = Network.unchecked(
            {
                "name": PurePath(file.filename).stem,
                "title": file.settings.text("name"),
                "base_mva": branches.base_mva,
                "slack_bus": slacks[0][1].bus,
                "buses": buses.finished(branches.found),
                "branches": branches.found,
                "units": (),
            }
        )
    except ValidationError:
        raise InputError(
            f"{file.filename} has loads or shunts too large to compute with; check their units."
        ) from None

    island = _main_island(file, network, slacks)
    slack, *others = [(row, unit) for row, unit in slacks if unit.bus in island]
    if others:
        file.note(
            f"Only {slack[0]} takes up the balance. The other slacks are units that hold a "
            "voltage but no angle, so flows may differ from pandapower's: {}.",
            *(row for row, _ in others),
        )
    _note_missing_costs(file, [(row, unit) for row, unit in units if unit.bus in island])
    network = network.replace(
        slack_bus=slack[1].bus, units=_in_order(units, slack), notes=file.notes()
    )
    return network.without_buses({bus.id for bus in network.buses} - island)


def _refuse_version_1(file: Tables) -> None:
    rows = (row for table in ("load", "sgen", "gen", "trafo") for row in file[table].values())
    in_kw = any(COLUMNS_OF_VERSION_1 & row.cells.keys() for row in rows)
    if in_kw or "sn_kva" in file.settings.cells or re.match(r"1\.", file.settings.text("version")):
        raise InputError(
            f"{file.filename} is from pandapower 1, with powers in kW and other signs; "
            "open it in a current pandapower and save it again."
        )


def _name_what_is_not_modelled(file: Tables) -> None:
    for table in FACTS:
        for row in file[table].values():
            if row.in_service:
                row.fault(
                    "in_service",
                    "FACTS devices and converters are not modelled; take it out of service, "
                    "or replace it with a gen, shunt or impedance",
                )
            file.note("FACTS devices and converters out of service are left out: {}.", row)
    for table in file.unread:
        if table == "controller":
            file.note("Controllers are not run: taps and set-points stay as they were saved.")
        else:
            file.note("These tables and objects are not used: {}.", table)
    for option in OPTIONS_NOT_APPLIED:
        if file.options.flag(option):
            file.note("These power flow options of the net are not applied: {}.", option)


def _base_mva(file: Tables, buses: Buses) -> float:
    """The net's own, unless it is so far from the load that per-unit tolerances lose meaning."""
    base_mva = file.settings.positive("sn_mva", 1)
    load_mw = sum(node.load_mva.real for node in buses.nodes)
    if base_mva / 100 < load_mw < base_mva * 100:
        return base_mva
    return TRANSMISSION_BASE_MVA if load_mw > 10 else 1.0


def _is_slack(row: ElementRow) -> bool:
    return row.table == "ext_grid" or (row.table == "gen" and row.flag("slack"))


def _main_island(file: Tables, network: Network, slacks: list[tuple[ElementRow, Unit]]) -> set[int]:
    """The largest island that has a slack. The others are named."""
    load_mw = {bus.id: bus.load_mw for bus in network.buses}
    slack_at = {unit.bus: row for row, unit in slacks}
    islands = network.islands()
    main = next(island for island in islands if not island.isdisjoint(slack_at))
    unsupplied: list[int] = []
    for island in (island for island in islands if island is not main):
        own = sorted(bus for bus in island if bus in file["bus"])
        if fed_by := [slack_at[bus] for bus in sorted(island) if bus in slack_at]:
            file.note(
                "Only the largest island is studied; take its slack out of service to study "
                "another. Left out: {}.",
                f"that of {some(fed_by)} (buses: {len(own):,}, "
                f"load: {sum(load_mw[bus] for bus in own):.4g} MW)",
            )
        else:
            unsupplied += own
    if unsupplied:
        file.note(
            f"Buses with no path to a slack are out of service, with their "
            f"{sum(load_mw[bus] for bus in unsupplied):.4g} MW of load: {{}}.",
            *sorted(unsupplied),
        )
    return main


def _note_missing_costs(file: Tables, units: list[tuple[ElementRow, Unit]]) -> None:
    lacking = [row for row, unit in units if unit.in_service and not unit.has_cost]
    if lacking and (file["poly_cost"] or file["pwl_cost"]):
        file.note("The file gives no cost for {}, and none is assumed.", *lacking)


def _in_order(units: list[tuple[ElementRow, Unit]], slack: tuple[ElementRow, Unit]) -> list[Unit]:
    """The slack first. Indices that count from 1 across the tables, as we export them, stay."""
    if sorted(row.index for row, _ in units) == list(range(1, len(units) + 1)):
        numbered = [unit for _, unit in sorted(units, key=lambda pair: pair[0].index)]
        if next(u for u in numbered if u.in_service and u.bus == slack[1].bus) is slack[1]:
            return numbered
    return [slack[1], *(unit for _, unit in units if unit is not slack[1])]
