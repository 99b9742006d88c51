"""An operating point as tables, the same on the page, in the report and in spreadsheets."""

from typing import Any, NamedTuple

from edgdash.quantities import power_unit
from edgdash.study.plan import OperatingPoint, Plan
from edgdash.study.study import Study


class Column(NamedTuple):
    key: str
    title: str  # with its unit
    decimals: int | None = None  # None for names and text


class Table(NamedTuple):
    columns: list[Column]
    rows: list[dict[str, Any]]  # by column key; unrounded, and None where there is no figure


def result_tables(study: Study, point: OperatingPoint, in_mw: bool = False) -> dict[str, Table]:
    """Units, DGs, Buses, Branches, and any Taps and Shunts. Feeders are in kW unless `in_mw`."""
    tables = {
        "Units": _units(study, point),
        "DGs": _dgs(study, point),
        "Buses": _buses(study, point),
        "Branches": _branches(study, point),
    }
    if point.taps:
        columns = [
            Column("branch", "Transformer"),
            Column("ratio", "Ratio", 4),
            Column("position", "Position", 2),
        ]
        tables["Taps"] = _table(columns, [dict(tap) for tap in point.taps])
    if point.shunts:
        columns = [Column("bus", "Bus"), Column("q_mvar", "Supplied at 1 p.u., MVAr", 3)]
        tables["Shunts"] = _table(columns, [dict(shunt) for shunt in point.shunts])
    if in_mw or power_unit(study.network).per_mw == 1:
        return tables
    return {name: _in_kw(table) for name, table in tables.items()}


def _in_kw(table: Table) -> Table:
    scaled = {c.key for c in table.columns if c.key.endswith(("_mw", "_mvar", "_mva"))}
    columns = [
        Column(c.key, c.title.replace(", M", ", k"), max((c.decimals or 0) - 1, 0))
        if c.key in scaled
        else c
        for c in table.columns
    ]
    rows = [
        {key: 1000 * v if key in scaled and v is not None else v for key, v in row.items()}
        for row in table.rows
    ]
    return Table(columns, rows)


def _table(columns: list[Column], rows: list[dict[str, Any]]) -> Table:
    return Table(columns, [{c.key: row.get(c.key) for c in columns} for row in rows])


def _units(study: Study, point: OperatingPoint) -> Table:
    margins = point.explanation.units if isinstance(point, Plan) else ()
    marginal = {margin.unit: margin.marginal_cost for margin in margins}
    columns = [
        Column("unit", "Unit"),
        Column("bus", "Bus"),
        Column("p_mw", "Output, MW", 2),
        Column("p_min_mw", "Minimum, MW", 1),
        Column("p_max_mw", "Maximum, MW", 1),
        Column("q_mvar", "Reactive, MVAr", 2),
        Column("vm_pu", "Voltage, p.u.", 4),
        Column("cost", "Cost, $/h", 2),
        Column("marginal_cost", "Marginal cost, $/MWh", 3),
    ]
    if any(result.emission_t_per_h is not None for result in point.units):
        columns.append(Column("emission_t_per_h", "Emission, t/h", 4))
    units = study.network.units
    rows = [
        dict(units[result.unit - 1]) | dict(result) | {"marginal_cost": marginal.get(result.unit)}
        for result in point.units
    ]
    return _table(columns, rows)


def _dgs(study: Study, point: OperatingPoint) -> Table:
    columns = [
        Column("dg", "DG"),
        Column("bus", "Bus"),
        Column("p_mw", "Output, MW", 2),
        *[Column("size_mw", "Size, MW", 2)] * bool(point.year),
        Column("cap_mw", "Cap, MW", 2),
        Column("q_mvar", "Reactive, MVAr", 2),
    ]
    rows = [dict(dg) | {"dg": n} for n, dg in enumerate(point.dgs, 1)]
    if any(dg.emission_rate for dg in study.fleet):
        columns.append(Column("emission_t_per_h", "Emission, t/h", 4))
        for row, dg in zip(rows, study.fleet, strict=False):
            row["emission_t_per_h"] = dg.emission_rate * row["p_mw"]
    return _table(columns, rows)


def _buses(study: Study, point: OperatingPoint) -> Table:
    buses = {bus.id: bus for bus in study.network.buses}
    why = point.explanation if isinstance(point, Plan) else None
    prices = {each.bus: each for each in why.prices} if why else {}
    made_mw = dict.fromkeys(buses, 0.0)
    for source in point.sources:
        made_mw[source.bus] += source.p_mw
    columns = [
        Column("bus", "Bus"),
        *([Column("name", "Name")] if any(bus.name for bus in buses.values()) else []),
        Column("vm_pu", "Voltage, p.u.", 4),
        Column("vm_min_pu", "Minimum, p.u.", 3),
        Column("vm_max_pu", "Maximum, p.u.", 3),
        Column("va_deg", "Angle, degrees", 2),
        Column("load_mw", "Load, MW", 2),
        Column("load_mvar", "Load, MVAr", 2),
        Column("generation_mw", "Generation, MW", 2),
    ]
    if point.l_index is not None:
        columns.append(Column("l_index", "L-index", 4))
    price, added = "Nodal price", "Added loss"
    if point.year:  # the other columns are the peak hour's
        price, added = "Mean nodal price", "Mean added loss"
    if any(each.cost is not None for each in prices.values()):
        columns.append(Column("cost", f"{price}, $/MWh", 3))
    if any(each.loss is not None for each in prices.values()):
        columns.append(Column("loss", f"{added}, MW per MW", 4))
    if why and prices and not why.in_money:  # an older plan has this alone, and says so
        columns.append(Column("price", f"Nodal price, {why.price_measure}", 3))
    rows = [
        dict(buses[result.bus])
        | dict(result)
        | {"generation_mw": made_mw[result.bus]}
        | dict(prices.get(result.bus, {}))
        for result in point.buses
    ]
    return _table(columns, rows)


def _branches(study: Study, point: OperatingPoint) -> Table:
    network = study.network
    branches = dict(zip(network.branch_labels(), network.branches, strict=True))
    columns = [
        Column("branch", "Branch"),
        Column("kind", "Kind"),
        Column("p_from_mw", "Sent, MW", 2),
        Column("q_from_mvar", "Sent, MVAr", 2),
        Column("loss_mw", "Loss, MW", 3),
        Column("rating_mva", "Rating, MVA", 0),
        Column("loading_percent", "Loading, %", 1),
    ]
    if any(branch.by_current for branch in branches.values()):
        columns.append(Column("rated_by", "Rated by"))
    rows = [
        dict(result)
        | {
            "kind": "Transformer" if branches[result.branch].transformer else "Line",
            "loss_mw": result.p_from_mw + result.p_to_mw,
            "rated_by": "Current" if branches[result.branch].by_current else "Power",
            "rating_mva": branches[result.branch].rating_mva or None,
        }
        for result in point.branches
    ]
    return _table(columns, rows)
