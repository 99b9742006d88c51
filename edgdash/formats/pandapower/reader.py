"""pandapower's JSON and Excel files as a Network that solves as `runpp` solves them."""

import base64
import json
import zlib
from dataclasses import dataclass
from pathlib import PurePath

from pydantic import ValidationError

from edgdash.errors import InputError
from edgdash.findings import left_out, read_as
from edgdash.formats.pandapower.branches import Branches
from edgdash.formats.pandapower.buses import Buses
from edgdash.formats.pandapower.controllers import Controllers
from edgdash.formats.pandapower.files import FACTS, decode_json, tables_of
from edgdash.formats.pandapower.frames import SavedNet
from edgdash.formats.pandapower.loads import add_loads
from edgdash.formats.pandapower.shared_sources import as_one_source
from edgdash.formats.pandapower.splines import apply_splines
from edgdash.formats.pandapower.tables import ElementRow, Tables
from edgdash.formats.pandapower.units import Units
from edgdash.formats.pandapower.workbooks import decode_excel
from edgdash.network.elements import Origin, Unit
from edgdash.network.model import Network

TRANSMISSION_BASE_MVA = 100.0
OPTIONS_NOT_APPLIED = ("distributed_slack", "enforce_p_lims", "enforce_q_lims", "tdpf")

RowsAndUnit = tuple[list[ElementRow], Unit]


@dataclass(eq=False)
class OwnFile:
    """A user's net, the network read from it, and which part of the one is which of the other."""

    saved: SavedNet
    tables: Tables
    network: Network
    buses: Buses
    branches: Branches
    controllers: Controllers
    unit_rows: list[list[ElementRow]]  # several where slacks share a bus


def read_pandapower_json(data: bytes, filename: str) -> Network:
    return _with_origin(read_saved_net(decode_json(data, filename), filename))


def read_pandapower_excel(data: bytes, filename: str) -> Network:
    return _with_origin(read_saved_net(decode_excel(data, filename), filename))


def _with_origin(own: OwnFile) -> Network:
    own.tables.tables.clear()  # its rows refer back to it, so they would stay in memory for long
    own.tables.steps.clear()
    text = json.dumps(own.saved, separators=(",", ":"), default=str)
    content = base64.b64encode(zlib.compress(text.encode())).decode()
    return own.network.replace(origin=Origin(format="pandapower", content=content))


def read_saved_net(saved: SavedNet, filename: str) -> OwnFile:
    file = tables_of(saved, filename)
    if not file["bus"]:
        file.fault("bus", "bus: the table is empty, so there is no network.")
        file.raise_faults()
    _name_what_is_not_modelled(file)
    apply_splines(file)
    buses = Buses(file)
    add_loads(file, buses)
    branches = Branches(file, buses, _base_mva(file, buses))
    controllers = Controllers(file, buses, branches)
    found = Units(file, buses, branches)
    slacks: dict[int, list[tuple[ElementRow, Unit]]] = {}
    others: list[RowsAndUnit] = []
    for row, unit in found.found:
        if unit.in_service and found.is_slack(row, unit.bus):
            slacks.setdefault(unit.bus, []).append((row, unit))
        else:
            others.append(([row], unit))
    if not slacks and not any(row.faulty for row in file["ext_grid"].values()):
        file.fault("ext_grid", "ext_grid: none is in service; add one, or set slack on a gen.")
    file.raise_faults()
    try:
        sources = [([row for row, _ in own], as_one_source(own)) for own in slacks.values()]
        units = _in_order(sources, others)
        network = Network.unchecked(
            {
                "name": PurePath(file.filename).stem,
                "title": file.settings.text("name"),
                "base_mva": branches.base_mva,
                "slack_bus": sources[0][1].bus,
                "other_slack_buses": [unit.bus for _, unit in sources[1:]],
                "buses": buses.finished(branches.found),
                "branches": branches.found,
                "units": [unit for _, unit in units],
            }
        )
    except ValidationError:
        raise InputError(
            f"{file.filename} has loads or shunts too large to compute with; check their units."
        ) from None
    file.raise_faults()
    unit_rows = [rows for rows, _ in units]
    network = _without_unsupplied_buses(file, network)
    _note_missing_costs(file, network, unit_rows)
    network = network.replace(findings=file.findings())
    return OwnFile(saved, file, network, buses, branches, controllers, unit_rows)


def _name_what_is_not_modelled(file: Tables) -> None:
    for table in FACTS:
        for row in file[table].values():
            if row.in_service:
                row.fault(
                    "in_service",
                    "FACTS devices and converters are not modelled; take it out of service, "
                    "or replace it with a gen, shunt or impedance",
                )
            file.note(
                left_out, "FACTS devices and converters out of service are left out: {}.", row
            )
    for table in file.unread:
        if table == "controller":
            file.warn(
                "The controllers cannot be read: taps and set-points stay as they were saved."
            )
        elif table.endswith("_dc"):
            file.warn("DC grids are not modelled, and are left out: {}.", table)
        else:
            file.note(left_out, "These tables and objects are not used: {}.", table)
    for option in OPTIONS_NOT_APPLIED:
        if file.options.flag(option):
            file.warn("These power flow options of the net are not applied: {}.", option)


def _base_mva(file: Tables, buses: Buses) -> float:
    """The net's own, unless it is so far from the load that per-unit tolerances lose meaning."""
    base_mva = file.settings.positive("sn_mva", 1)
    load_mw = sum(node.load_mva.real for node in buses.nodes)
    if base_mva / 100 < load_mw < base_mva * 100:
        return base_mva
    return TRANSMISSION_BASE_MVA if load_mw > 10 else 1.0


def _without_unsupplied_buses(file: Tables, network: Network) -> Network:
    islands = (island for island in network.islands() if island.isdisjoint(network.slack_buses))
    if not (dead := set[int]().union(*islands)):
        return network
    if own := sorted(dead.intersection(file["bus"])):
        load_mw = sum(bus.load_mw for bus in network.buses if bus.id in dead)
        file.warn(
            f"Buses with no path to a slack are out of service, with their {load_mw:.4g} MW of "
            "load: {}.",
            *own,
            kind=left_out,
        )
    buses = [
        bus.replace(switched_shunt=None) if band and band.bus in dead else bus
        for bus in network.buses
        for band in [bus.switched_shunt and bus.switched_shunt.band]
    ]
    return network.replace(buses=buses).without_buses(dead)


def _note_missing_costs(file: Tables, network: Network, unit_rows: list[list[ElementRow]]) -> None:
    units = zip(unit_rows, network.units, strict=True)
    lacking = [rows[0] for rows, unit in units if unit.in_service and not unit.has_cost]
    if lacking and (file["poly_cost"] or file["pwl_cost"]):
        file.note(read_as, "The file gives no cost for {}, and none is assumed.", *lacking)


def _in_order(sources: list[RowsAndUnit], others: list[RowsAndUnit]) -> list[RowsAndUnit]:
    """The sources first. Indices that count from 1 across the tables, as we export them, stay."""
    numbered = sorted(sources + others, key=lambda pair: pair[0][0].index)
    if [rows[0].index for rows, _ in numbered] == list(range(1, len(numbered) + 1)):
        first_at = {unit.bus: unit for _, unit in reversed(numbered) if unit.in_service}
        if all(first_at[unit.bus] is unit for _, unit in sources):
            return numbered
    return sources + others
