"""The solved network of a plan, for other power-flow programs."""

from edgdash.formats.matpower.writer import write_matpower
from edgdash.formats.pandapower.writer import write_pandapower
from edgdash.network.elements import Unit
from edgdash.network.model import Network
from edgdash.problem.problem import build_problem
from edgdash.quantities import money
from edgdash.report import inputs_wording
from edgdash.report.export.subject import Subject
from edgdash.study.plan import OperatingPoint
from edgdash.study.study import Study

LEFT_OUT = {
    "zones": "MATPOWER has no place for prohibited zones, so they are left out.",
    "valve-point": "MATPOWER has no place for valve-point terms, so gencost leaves them out.",
}


def solved_network(study: Study, point: OperatingPoint) -> Network:
    """The study's network at this point. DGs follow the units and hold their MVAr."""
    network, grid = study.network, build_problem(study).grid
    solved = {bus.bus: {"vm_pu": bus.vm_pu, "va_deg": bus.va_deg} for bus in point.buses}
    units = list(network.units)
    for result, regulates in zip(point.units, grid.regulates.tolist(), strict=True):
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


def matpower(subject: Subject) -> str:
    study, plan = subject.study, subject.plan
    comments = [
        subject.title,
        subject.notes,
        f"edgdash run {subject.run_id}, {subject.created}. {subject.which_plan}.",
        f"Cost: {money(plan.cost)}. Loss: {plan.loss_mw:.6f} MW.",
        *(f"{label}: {value}" for label, value in inputs_wording.inputs(study).items()),
        *(f"Source: {source}" for source in study.network.sources),
        "DGs are the last generators, with Qmin equal to Qmax." if plan.dgs else "",
        LEFT_OUT.get(study.variant, ""),
    ]
    network = solved_network(study, plan)
    return write_matpower(network, subject.file_stem, comments, _unit_names(study))


def pandapower(subject: Subject) -> str:
    return write_pandapower(solved_network(subject.study, subject.plan), _unit_names(subject.study))
