"""The solved network of a plan, for other power-flow programs."""

from edgdash.analysis.own_net_flow import decisions, solves, start_at
from edgdash.analysis.rebuilt_flow import holding_units
from edgdash.formats.matpower.writer import write_matpower
from edgdash.formats.pandapower.edits import Edits
from edgdash.formats.pandapower.origin import NotInFileError, own_file
from edgdash.formats.pandapower.own_export import rest_controllers, write_own_net
from edgdash.formats.pandapower.own_net import own_net
from edgdash.formats.pandapower.rebuilt_export import write_pandapower
from edgdash.network.elements import Unit
from edgdash.network.model import Network
from edgdash.network.regulation import with_settings
from edgdash.problem.problem import build_problem
from edgdash.quantities import money
from edgdash.report import inputs_wording
from edgdash.report.export.peak_hour import exported_hour
from edgdash.report.export.subject import Subject
from edgdash.study.plan import OperatingPoint
from edgdash.study.study import Study

LEFT_OUT = {
    "zones": "MATPOWER has no place for prohibited zones, so they are left out.",
    "valve-point": "MATPOWER has no place for valve-point terms, so gencost leaves them out.",
}
NO_CARBON_PRICE = "The file has no place for emissions, so its costs leave out the carbon price."


def solved_network(study: Study, point: OperatingPoint) -> Network:
    """The study's network at this point. DGs follow the units and hold their MVAr."""
    network, grid = with_settings(study.network, *point.settings), build_problem(study).grid
    solved = {bus.bus: {"vm_pu": bus.vm_pu, "va_deg": bus.va_deg} for bus in point.buses}
    units = list(network.units)
    for result, regulates in zip(point.units, holding_units(grid).tolist(), strict=True):
        units[result.unit - 1] = units[result.unit - 1].replace(
            p_mw=result.p_mw, q_mvar=result.q_mvar, vm_pu=result.vm_pu, regulates=regulates
        )
    for dg, placed in zip(study.fleet, point.dgs, strict=True):
        units.append(
            Unit(
                bus=placed.bus,
                p_mw=placed.p_mw,
                q_mvar=placed.q_mvar,
                vm_pu=solved[placed.bus]["vm_pu"],
                p_min_mw=0,
                p_max_mw=dg.cap_mw,
                # Equal limits keep a DG from taking a share of a generator bus's MVAr.
                q_min_mvar=placed.q_mvar,
                q_max_mvar=placed.q_mvar,
                cost_polynomial=(0, dg.price, 0) if network.has_costs else (),
                regulates=False,
            )
        )
    buses = [bus.replace(**solved.get(bus.id, {})) for bus in network.buses]
    return network.replace(buses=buses, units=units)


def _unit_names(study: Study) -> list[str]:
    counts = {"Unit": len(study.network.units), "DG": len(study.fleet)}
    return [f"{kind} {n}" for kind, count in counts.items() for n in range(1, count + 1)]


def _origin(subject: Subject) -> str:
    return f"edgdash run {subject.run_id}, {subject.created}. {subject.which_plan}."


def matpower(subject: Subject) -> str:
    study, plan, which_hour = exported_hour(subject.study, subject.plan)
    comments = [
        subject.title,
        subject.notes,
        _origin(subject),
        *which_hour,
        f"Cost: {money(plan.cost)}. Loss: {plan.loss_mw:.6f} MW.",
        *(f"{label}: {value}" for label, value in inputs_wording.inputs(subject.study).items()),
        *(f"Source: {source}" for source in study.network.sources),
        "DGs are the last generators, with Qmin equal to Qmax." if plan.dgs else "",
        LEFT_OUT.get(study.variant, ""),
        NO_CARBON_PRICE * bool(study.carbon_price),
    ]
    network = solved_network(study, plan)
    return write_matpower(network, subject.file_stem, comments, _unit_names(study))


def pandapower(subject: Subject) -> str:
    study, plan, which_hour = exported_hour(subject.study, subject.plan)
    notes = [_origin(subject), *which_hour, *study.network.notes]
    notes += [NO_CARBON_PRICE] * bool(study.carbon_price)
    if study.base_network.origin:
        try:
            return _own_net_with_plan(study, plan, notes)
        except NotInFileError as reason:
            notes.insert(0, f"This is a rebuilt net and not the file's own, because {reason}.")
    return write_pandapower(solved_network(study, plan), _unit_names(study), notes)


def _own_net_with_plan(study: Study, plan: OperatingPoint, notes: list[str]) -> str:
    edits = Edits(own_file(study.base_network), study.network, study.load_scale)
    edits.cells |= decisions(edits, plan)
    for number, (dg, placed) in enumerate(zip(study.fleet, plan.dgs, strict=True), 1):
        output = {"p_mw": placed.p_mw, "q_mvar": placed.q_mvar, "scaling": 1.0, "in_service": True}
        sn_mva = dg.cap_mw / dg.power_factor
        index = edits.add("sgen", name=f"DG {number}", bus=placed.bus, sn_mva=sn_mva, **output)
        if dg.price and study.network.has_costs:
            edits.add("poly_cost", et="sgen", element=index, cp1_eur_per_mw=dg.price)
    rest_controllers(edits, {bus.bus: bus.vm_pu for bus in plan.buses})
    net, grid = own_net(edits), build_problem(study).grid
    if not solves(net, grid, **start_at(edits, net, plan)) and not solves(net, grid, init="dc"):
        raise NotInFileError("pandapower finds no power flow on it")
    return write_own_net(edits, net, notes)
