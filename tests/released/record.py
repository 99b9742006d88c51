"""Records what a release stores and promises, for every later edgdash to be tested against.

In a checkout of the release, with this folder given by its full path:

    PYTHONPATH=. python FOLDER/record.py FOLDER/NAME_OF_THE_RELEASE

Never record a release again with later code, and never edit what was recorded.
"""

import json
import os
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

import interface
from pydantic_core import to_jsonable_python

from edgdash import DG, Network, Study, solve
from edgdash.cli import main
from edgdash.formats.cases import write_case
from edgdash.formats.network_file import read_network
from edgdash.runs import checks, jobs
from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from edgdash.web.app import create_app

RATED = {"r_pu": 0.02, "x_pu": 0.08, "b_pu": 0.02, "rating_mva": 70}
UNIT = {"p_min_mw": 10, "vm_pu": 1.03, "q_min_mvar": -40, "q_max_mvar": 80}
VALLEY = {
    "name": "valley",
    "title": "Tal von Süd",
    "sources": ["Invented for this test."],
    "slack_bus": 1,
    "default_dg_mw": [8],
    "buses": [
        {"id": 1, "name": "Dam", "base_kv": 110},
        {"id": 2, "base_kv": 110, "load_mw": 20, "load_mvar": 5},
        {"id": 3, "base_kv": 110, "load_mw": 45, "load_mvar": 12, "shunt_mvar": 5},
        {"id": 4, "base_kv": 110, "load_mw": 40, "load_mvar": 8, "vm_min_pu": 0.95},
        {"id": 70, "base_kv": 20, "load_mw": 15, "load_mvar": 4},
    ],
    "branches": [
        RATED | {"from_bus": 1, "to_bus": 2},
        RATED | {"from_bus": 1, "to_bus": 2, "angle_min_deg": -30, "angle_max_deg": 30},
        RATED | {"from_bus": 2, "to_bus": 3},
        RATED | {"from_bus": 3, "to_bus": 4},
        RATED | {"from_bus": 1, "to_bus": 4, "rating_mva": 55},
        RATED | {"from_bus": 2, "to_bus": 4, "in_service": False},
        {"from_bus": 4, "to_bus": 70, "r_pu": 0.005, "x_pu": 0.2, "tap": 0.98, "transformer": True},
    ],
    "units": [
        UNIT | {"bus": 1, "p_max_mw": 200, "cost_polynomial": [0.004, 2, 10]},
        UNIT | {"bus": 3, "p_mw": 20, "p_max_mw": 35, "cost_polynomial": [0.02, 3, 0]}
        | {"zones_mw": [[18, 22]], "valve_e": 5, "valve_f": 0.1},
    ],
}  # fmt: skip


def fill(store, network):
    """Gives each run's id by what it stands for."""
    own = Study(
        case=network,
        variant="zones",
        weight=0.8,
        dgs=[DG(cap_mw=10, power_factor=0.95, price=1, buses=[3, 4, 70])],
        forbidden_buses=[2],
        load_scale=1.05,
        load_changes=[{"bus": 4, "p_mw": 3}],
        unit_changes=[{"unit": 2, "p_max_mw": 40}],
    )
    hopeless = Study(case=network, weight=1, dgs=(), outages=["2-3"])
    ids = {
        "bundled": store.submit(Study()),
        "uploaded": store.submit(own),
        "failed": store.submit(hopeless),
        "race": store.submit(Study(case=network, weight=1), "race", seeds=1),
    }
    for run_id in ids.values():
        jobs.execute(store, run_id)
    for kind, index in (("proof", None), ("screen", None), ("screen", 2)):
        name = kind if index is None else f"{kind} of a front's plan"
        ids[name] = checks.submit(store, store.get(ids["uploaded"]), kind, index)
        jobs.execute(store, ids[name])
    store.annotate(ids["uploaded"], "Früh <1>", "First line.\n=Second line.")
    store.annotate(ids["bundled"], "The paper's study", "")

    # A run whose server stopped in mid-search leaves only its progress.
    seen, study = [], Study(case=network, weight=1, seed=2)
    solve(study, seen.append)
    ids["lost"] = store.submit(study)
    store.claim(ids["lost"])
    halfway = next(progress for progress in seen if progress.best and progress.history)
    store.heartbeat(ids["lost"], to_jsonable_python(vars(halfway)))
    return ids


def write_files(folder):
    store = RunStore(Settings(data_dir=folder / "data"))
    network = read_network(write_case(Network(**VALLEY)).encode(), "valley.json")
    store.networks.add(network, "valley.json")
    (folder / "valley.json").write_text(write_case(network), encoding="utf-8")
    ids = fill(store, network)
    (folder / "runs.json").write_text(json.dumps(ids))

    os.environ["EDGDASH_DATA_DIR"] = str(store.settings.data_dir)
    assert main(["backup", str(folder / "backup.sqlite")]) == 0
    client = create_app(store.settings).server.test_client()
    for name, query in (("bundled", ""), ("uploaded", ""), ("uploaded", "?plan=2")):
        for kind in ("json", "csv", "excel", "matpower"):
            answer = client.get(f"/export/{ids[name]}/{kind}{query}")
            assert answer.status_code == 200
            (folder / f"{name}{query[-1:]}.{kind}").write_bytes(answer.data)
    (folder / "data" / "exercises").mkdir()
    for file in Path("cases/exercises").glob("*.toml"):
        (folder / "data" / "exercises" / f"own-{file.name}").write_bytes(file.read_bytes())


def anonymous(entry):
    if entry.name == "data/jobs":  # Dash's scratch folder
        return None
    return entry.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def record(target):
    target.mkdir()
    with TemporaryDirectory() as scratch, TemporaryDirectory() as data_dir:
        write_files(folder := Path(scratch))
        with tarfile.open(target / "stored.tar.xz", "w:xz") as archive:
            for path in sorted(folder.iterdir()):
                archive.add(path, path.name, filter=anonymous)
        facts = {
            "python": dict(interface.python_names()),
            "flags": dict(interface.flags()),
            "settings": dict(interface.settings()),
            "routes": dict(interface.routes(Path(data_dir))),
            "json": dict(interface.json_fields(folder / "valley.json")),
        }
    (target / "interface.json").write_text(json.dumps(facts, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
