"""The same study as a script: pymoo's mixed-variable GA around `pandapower.runpp`."""

from statistics import median
from typing import Any

import numpy as np
import pandapower as pp
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize

from benchmarks.common import CASES, gap_percent, percent, runpp, solved_gap, table, timed
from edgdash import Study
from edgdash.formats.pandapower.writer import to_pandapower
from edgdash.problem.limits import FEASIBLE_PU

POWER_FLOWS = 1500
POPULATION = 30
SEED = 1
DIVERGED = 1e9


class Dispatch(ElementwiseProblem):
    """A `basic` study under secure rules. The bundled cases have no angle limits."""

    def __init__(self, study: Study) -> None:
        self.study, self.net = study, to_pandapower(study.network)
        net, self.flows = self.net, 0
        self.units = [study.network.units[n - 1] for n in (*net.ext_grid.index, *net.gen.index)]
        ratings = (branch.rating_mva or np.inf for branch in study.network.branches)
        rating_mva = dict(zip(study.network.branch_labels(), ratings, strict=True))
        self.rating_mva = np.array([rating_mva[name] for name in (*net.line.name, *net.trafo.name)])
        self.p_limits = np.array([(u.p_min_mw, u.p_max_mw) for u in self.units]).T
        self.q_limits = np.array([(u.q_min_mvar, u.q_max_mvar) for u in self.units], float).T
        variables = {}
        for k, unit in enumerate(self.units):
            bus = net.bus.loc[unit.bus]
            variables[f"vm{k}"] = Real(bounds=(bus.min_vm_pu, bus.max_vm_pu))
            if k:  # the slack's output comes from the power flow
                variables[f"p{k}"] = Real(bounds=(unit.p_min_mw, unit.p_max_mw))
        for k, dg in enumerate(study.fleet):
            variables[f"bus{k}"] = Choice(options=study.allowed_buses(dg))
            variables[f"dg{k}"] = Real(bounds=(0.0, dg.cap_mw))
            pp.create_sgen(net, study.allowed_buses(dg)[k], 0.0)
        super().__init__(vars=variables, n_obj=1, n_ieq_constr=1)

    def _evaluate(self, x: dict[str, Any], out: dict[str, Any], *_: Any, **__: Any) -> None:
        net, self.flows = self.net, self.flows + 1
        gens, dgs = range(1, len(self.units)), range(len(net.sgen))
        net.ext_grid["vm_pu"] = x["vm0"]
        net.gen["vm_pu"], net.gen["p_mw"] = ([x[f"{v}{k}"] for k in gens] for v in ("vm", "p"))
        net.sgen["bus"], net.sgen["p_mw"] = ([x[f"{v}{k}"] for k in dgs] for v in ("bus", "dg"))
        try:
            runpp(net)
        except pp.LoadflowNotConverged:
            out["F"] = out["G"] = DIVERGED
            return
        line, trafo, weight = net.res_line, net.res_trafo, self.study.weight
        p_mw, q_mvar = (np.r_[net.res_ext_grid[v], net.res_gen[v]] for v in ("p_mw", "q_mvar"))
        cost = sum(map(np.polyval, (unit.cost_polynomial for unit in self.units), p_mw))
        s_mva = np.r_[_mva(line, "from", "to"), _mva(trafo, "hv", "lv")]
        excess_pu = np.r_[
            _outside(p_mw, *self.p_limits) / net.sn_mva,
            _outside(q_mvar, *self.q_limits) / net.sn_mva,
            _outside(s_mva, 0, self.rating_mva) / net.sn_mva,
            _outside(net.res_bus.vm_pu, net.bus.min_vm_pu, net.bus.max_vm_pu),
            net.sgen.bus.duplicated().sum(),
        ]
        out["F"] = weight * cost + (1 - weight) * (line.pl_mw.sum() + trafo.pl_mw.sum())
        out["G"] = excess_pu[excess_pu > FEASIBLE_PU].sum()


def _mva(result: Any, *ends: str) -> Any:
    return np.maximum(*(np.hypot(result[f"p_{end}_mw"], result[f"q_{end}_mvar"]) for end in ends))


def _outside(value: Any, low: Any, high: Any) -> Any:
    return np.fmax(np.fmax(low - value, value - high), 0)  # a limit of NaN is no limit


def report() -> str:
    rows = []
    for case in CASES:
        study = Study(case=case, weight=0.5, scaling="raw")
        solved_gap(study, 0)  # compiles and fills the caches
        gaps, times = zip(*(timed(solved_gap, study, SEED) for _ in range(5)), strict=True)
        gap, our_s = gaps[0], median(times)
        rows.append(
            [case, "edgdash", percent(gap), "yes" if gap < np.inf else "no", 1, f"{our_s:.2f}"]
        )

        problem, ga = Dispatch(study), MixedVariableGA(pop_size=POPULATION)
        result, peer_s = timed(
            minimize, problem, ga, ("n_eval", POWER_FLOWS), seed=SEED, copy_algorithm=False
        )
        excess_pu, objective = min((each.G[0], each.F[0]) for each in result.pop)
        gap = np.inf if excess_pu else gap_percent(study, objective)
        feasible = f"no: breaches add up to {excess_pu:.2g} p.u." if excess_pu else "yes"
        name = f"script, {problem.flows:,} power flows"
        rows.append([case, name, percent(gap), feasible, f"{peer_s / our_s:.0f}", f"{peer_s:.1f}"])
    return table(["case", "solver", "gap", "feasible", "time / edgdash", "seconds"], rows)
