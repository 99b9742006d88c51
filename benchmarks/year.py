"""Year studies: their gap to the best known, and their time beside two simulators."""

import csv
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
from pandapower.control import ConstControl
from pandapower.timeseries import DFData, OutputWriter, run_timeseries

from benchmarks.common import peak_mb, percent, table, timed
from benchmarks.drawn import CASES, drawn_study
from edgdash import DG, Network, NoPlanError, Profile, Study, load_network, load_profile, solve
from edgdash.formats.pandapower.writer import to_pandapower
from edgdash.formats.profiles.bundled import bundled_profile
from edgdash.problem.as_given import as_given
from edgdash.problem.schedule import figures_of

DATA = Path(__file__).parent / "data"
SEEDS = range(1, 6)
REPEATS = 7
PINNED_STUDIES = 20


def best_known_years() -> dict[Study, float]:
    profile, found = load_profile(DATA / "periods12.csv"), {}
    lines = (DATA / "best_known_year.csv").read_text("utf-8").splitlines()
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        columns = (row[name].split() for name in ("caps_mw", "types", "annual_cost", "price"))
        names = "cap_mw", "type", "annual_cost", "price"
        dgs = [DG(**dict(zip(names, own, strict=True))) for own in zip(*columns, strict=True)]
        inputs: dict[str, Any] = {name: row[name] for name in ("case", "load_scale", "weight")}
        found[Study(**inputs, scaling="raw", dgs=dgs, profile=profile)] = float(row["objective"])
    return found


def _gaps() -> str:
    rows = []
    for study, best in best_known_years().items():
        gaps = [100 * (solve(study.replace(seed=seed)).objective / best - 1) for seed in SEEDS]
        rows.append([study.case, len(study.fleet), f"{study.weight:g}", percent(max(gaps))])
    return table(["case", "DGs", "weight", f"worst gap of {len(SEEDS)} seeds"], rows)


def gain_from_pinning(study: Study) -> float | None:
    """The most that the goal gains, in per cent, with the DGs pinned to other likely buses.

    Those are each DG's next-best buses, and the sites of two other seeds. None if it has no plan.
    """
    try:
        plan = solve(study)
    except NoPlanError:
        return None
    own = [dg.bus for dg in plan.dgs]
    others = {tuple(dg.bus for dg in solve(study.replace(seed=study.seed + k)).dgs) for k in (1, 2)}
    for at, worth in enumerate(plan.explanation.dgs):
        others |= {(*own[:at], each.bus, *own[at + 1 :]) for each in worth.alternatives}
    best = plan.objective
    for buses in others - {tuple(own)}:
        pinned = [dg.replace(buses=[bus]) for dg, bus in zip(study.fleet, buses, strict=True)]
        with suppress(NoPlanError):
            best = min(best, solve(study.replace(dgs=pinned)).objective)
    return 100 * (plan.objective - best) / max(abs(plan.objective), 1e-9)


def drawn_years() -> Iterator[Study]:
    """With raw weights, so that pinning does not change the goal. Every fourth is clustered."""
    for seed in count():
        periods = 120 if seed % 4 == 3 else 6
        yield drawn_study(seed, tuple(CASES), periods, scaling="raw", secure_against=None)


def _pinning() -> str:
    found = (gain for gain in map(gain_from_pinning, drawn_years()) if gain is not None)
    gains = list(islice(found, PINNED_STUDIES))
    header = "seeded year studies", "median gain from pinning", "largest"
    return table(header, [(len(gains), percent(float(np.median(gains))), percent(max(gains)))])


def _grid_model(network: Network, load_factor: Any) -> tuple[Any, dict[str, Any]]:
    """A radial feeder at one voltage, and its loads in every hour."""
    import power_grid_model as pgm

    volts, ohms = 1e3 * network.buses[0].base_kv, network.buses[0].base_kv ** 2 / network.base_mva
    lines, buses = [b for b in network.branches if b.in_service], network.buses
    loads = {
        name: 1e6 * np.array([getattr(b, name) for b in buses]) for name in ("load_mw", "load_mvar")
    }
    columns: dict[str, dict[str, Any]] = {
        "node": {"id": [bus.id for bus in buses], "u_rated": volts},
        "line": {
            "id": 1000 + np.arange(len(lines)),
            "from_node": [line.from_bus for line in lines],
            "to_node": [line.to_bus for line in lines],
            "r1": [line.r_pu * ohms for line in lines],
            "x1": [line.x_pu * ohms for line in lines],
        }
        | {"from_status": 1, "to_status": 1, "c1": 0, "tan1": 0},
        "sym_load": {"id": 2000 + np.arange(len(buses)), "node": [bus.id for bus in buses]}
        | {
            "status": 1,
            "type": 0,
            "p_specified": loads["load_mw"],
            "q_specified": loads["load_mvar"],
        },
        "source": {"id": [3000], "node": network.slack_bus, "status": 1, "u_ref": 1, "sk": 1e20},
    }
    given = {}
    for kind, own in columns.items():
        given[kind] = pgm.initialize_array("input", kind, len(own["id"]))
        for name, values in own.items():
            given[kind][name] = values
    hours = pgm.initialize_array("update", "sym_load", (len(load_factor), len(buses)))
    hours["id"] = columns["sym_load"]["id"]
    hours["p_specified"], hours["q_specified"] = (
        np.outer(load_factor, own) for own in loads.values()
    )
    return pgm.PowerGridModel(given), {"sym_load": hours}


def _replay(profile: Profile) -> str:
    study, load_factor = Study(case="case33bw", profile=profile), np.array(profile.load)
    given, (model, hours) = as_given(study), _grid_model(study.network, load_factor)
    arguments = given.problem, given.problem.states, given.candidates
    ours = [timed(figures_of, *arguments) for _ in range(REPEATS)]
    ours_s, rows = min(seconds for _, seconds in ours), []
    for method in ("newton_raphson", "iterative_current"):
        how = {"update_data": hours, "threading": -1, "calculation_method": method}
        how["output_component_types"] = ["node", "line"]
        theirs = [timed(model.calculate_power_flow, **how) for _ in range(REPEATS)]
        lines, theirs_s = theirs[0][0]["line"], min(seconds for _, seconds in theirs)
        losses = ours[0][0].totals["loss"].sum(), (lines["p_from"] + lines["p_to"]).sum() / 1e6
        times = f"{theirs_s / ours_s:.1f}", f"{1e3 * ours_s:.1f}", f"{1e3 * theirs_s:.0f}"
        rows.append([f"`{method}`", *times, *(f"{mwh:.3f}" for mwh in losses)])
    header = ["power-grid-model's method", "times as fast", "edgdash (ms)", "peer (ms)"]
    return table([*header, "loss (MWh)", "peer's loss (MWh)"], rows)


def _timeseries_seconds(profile: Profile) -> float:
    net = to_pandapower(Study(case="case33bw").network)
    for column in ("p_mw", "q_mvar"):
        values = pd.DataFrame(np.outer(profile.load, net.load[column]), columns=net.load.index)
        ConstControl(net, "load", column, net.load.index, net.load.index, DFData(values))
    OutputWriter(net, output_path=None, log_variables=[("res_bus", "vm_pu"), ("res_line", "i_ka")])
    run_timeseries(net, range(48), verbose=False, lightsim2grid=False)  # compiles
    return timed(run_timeseries, net, range(len(profile.load)), verbose=False, lightsim2grid=False)[
        1
    ]


def _fleet(caps_mw: tuple[float, ...], costs: tuple[float, ...], firm_price: float) -> list[DG]:
    kinds: Any = zip(caps_mw, ("solar", "wind", "firm"), costs, (0, 0, firm_price), strict=True)
    return [
        DG(cap_mw=cap, type=kind, annual_cost=cost, price=price) for cap, kind, cost, price in kinds
    ]


def _plans(profile: Profile) -> str:
    with tempfile.TemporaryDirectory() as folder:
        pp.to_json(pandapower.networks.mv_oberrhein(), f"{folder}/mv_oberrhein.json")
        oberrhein = load_network(f"{folder}/mv_oberrhein.json")
    feeder = Study(case="case33bw", profile=profile, dgs=_fleet((2, 2, 2), (35, 45, 20), 16))
    twice = profile.replace(
        **{n: (*v, *(0.999 * x for x in v)) for n, v in profile if n in ("load", "solar", "wind")}
    )
    studies = {
        "case33bw": feeder,
        "case33bw, twice the hours": feeder.replace(profile=twice),
        "ieee57": Study(
            case="ieee57", profile=profile, dgs=_fleet((600, 600, 50), (72, 88, 50), 30)
        ),
        "mv_oberrhein": Study(
            case=oberrhein,
            profile=profile,
            import_price=60,
            export_price=10,
            dgs=_fleet((10, 10, 5), (70, 90, 100), 50),
        ),
    }
    peer_s, rows = _timeseries_seconds(profile), []
    for name, study in studies.items():
        seconds = timed(solve, study)[1]
        rows.append([name, f"{seconds:.1f}", f"{seconds / peer_s:.2f}", f"{peak_mb():.0f}"])
    header = [
        "three DGs, weight 0.5",
        "seconds",
        "in `run_timeseries` years",
        "peak memory so far (MB)",
    ]
    return f"{table(header, rows)}\n\nOne `run_timeseries` year of case33bw took {peer_s:.1f} s."


def report() -> str:
    profile = bundled_profile()
    return "\n\n".join([_gaps(), _pinning(), _replay(profile), _plans(profile)])
