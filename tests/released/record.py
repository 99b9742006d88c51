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
import uploads
from pydantic_core import to_jsonable_python

from edgdash import DG, Study, solve
from edgdash.cli import main
from edgdash.formats.cases import write_case
from edgdash.problem.problem import build_problem
from edgdash.runs import checks, jobs
from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from edgdash.training.hand_ins import marked
from edgdash.training.making import made_exercise
from edgdash.training.sliders import all_controls
from edgdash.web.app import create_app
from edgdash.web.pages.training import sources

KEPT = ("runs.sqlite", "exercises")  # the rest of the data folder is scratch and locks
EXPORTED = {  # a file's stem: the run, and the plan of its front
    "bundled": ("bundled", ""),
    "uploaded": ("uploaded", ""),
    "uploaded2": ("uploaded", "?plan=2"),
    "periods1": ("periods", "?plan=1"),
    **{name: (name, "") for name in ("pandapower", "periods", "hours", "secure", "secure-year")},
}


def hours(store, network):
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
    study = Study(case=network, weight=1, seed=2)
    ids["lost"] = lost(store, study, lambda progress: progress.best and progress.history)
    return ids


def years_and_outages(store, networks, profiles):
    valley, periods, hourly = networks["valley.json"], *profiles
    sun = DG(cap_mw=20, type="solar", capital_cost=100, upkeep=2)
    year = Study(case=valley, weight=1, dgs=[sun], profile=periods)
    secure = Study(case=valley, weight=1, secure_against="branches", emergency_rating=1.1)
    secure = secure.replace(load_scale=0.75, emergency_voltage=0.05)
    feeder = Study(case=networks["feeder.json"], weight=1, import_price=80, export_price=30)
    plans = {
        "pandapower": feeder.replace(dgs=[DG(cap_mw=2, price=40)], tolerate_existing=True),
        "periods": year,
        "hours": year.replace(profile=hourly),
        "secure": secure,
        "secure-periods": secure.replace(dgs=[sun], profile=periods),
        "secure-year": secure.replace(dgs=[sun], profile=hourly),
        "unsecurable": secure.replace(dgs=(), load_scale=1),
    }
    ids = {name: done(store, store.submit(study)) for name, study in plans.items()}
    ids["front of a year"] = done(
        store, checks.submit(store, store.get(ids["periods"]), "front", None)
    )
    for name, study, dg_type in (
        ("hosting", Study(case=valley), "firm"),
        ("hosting-stand-in", Study(case=networks["unlimited.m"], weight=0), "firm"),
        ("hosting-year", feeder.replace(profile=hourly), "solar"),
    ):
        ids[name] = done(store, store.submit(study, "hosting", dg_type=dg_type))
    ids["lost year"] = lost(store, year.replace(seed=2), lambda progress: progress.fraction > 0.3)
    return ids


def done(store, run_id):
    jobs.execute(store, run_id)
    return run_id


def lost(store, study, is_halfway):
    """A run whose server stopped in mid-search leaves only its progress."""
    seen = []
    solve(study, seen.append)
    store.claim(run_id := store.submit(study))
    store.heartbeat(run_id, to_jsonable_python(vars(next(filter(is_halfway, seen)))))
    return run_id


def classes(store, network):
    """Attempts at an exercise made on the page, and at one in a file."""
    study = Study(case=network, weight=1)
    keys = [control.key for control in all_controls(build_problem(study))]
    texts = {"title": "Évora at dusk", "goal": "Cut the cost.", "hint": "Look.", "debrief": "So."}
    made = store.exercises.add(made_exercise(study, texts, keys, {}, 0.1), solve(study))
    for name in (made, "own-merit-order"):
        practice, edition = sources.exercise(store, name)
        first = practice.controls[0]
        moved = practice.start_values | {first.key: (first.low + first.high) / 2}
        for trainee, values in (("Zoë", practice.start_values), ("Zoë", moved), ("Ali", moved)):
            store.attempts.add(edition, marked(practice, trainee, values)[0])


def write_files(folder):
    store = RunStore(Settings(data_dir=folder / "data"))
    (folder / "data" / "exercises").mkdir()
    for file in Path("cases/exercises").glob("*.toml"):
        (folder / "data" / "exercises" / f"own-{file.name}").write_bytes(file.read_bytes())
    networks, profiles = uploads.networks(), uploads.profiles()
    for filename, network in networks.items():
        store.networks.add(network, filename)
        case_file = (folder / filename).with_suffix(".json")
        case_file.write_text(write_case(network), encoding="utf-8")
    (folder / "profile.csv").write_text(uploads.PERIODS)
    for profile in profiles:
        store.profiles.add(profile)
    ids = hours(store, networks["valley.json"]) | years_and_outages(store, networks, profiles)
    classes(store, networks["valley.json"])
    (folder / "runs.json").write_text(json.dumps(ids))

    os.environ["EDGDASH_DATA_DIR"] = str(store.settings.data_dir)
    assert main(["backup", str(folder / "backup.sqlite")]) == 0
    write_exports(folder, store, ids)


def write_exports(folder, store, ids):
    client = create_app(store.settings).server.test_client()

    def save(address, filename):
        answer = client.get(address)
        assert answer.status_code == 200, answer.text
        (folder / filename).write_bytes(answer.data)

    for stem, (name, query) in EXPORTED.items():
        hourly = ["hourly"] * store.get(ids[name]).is_year
        for kind in ("json", "csv", "excel", "matpower", *hourly):
            save(f"/export/{ids[name]}/{kind}{query}", f"{stem}.{kind}")
    for name in (name for name in ids if name.startswith("hosting")):
        for kind in ("json", "csv", "excel"):
            save(f"/export/{ids[name]}/hosting/{kind}", f"{name}.{kind}")
    for exercise in (*store.exercises.titles(), "own-merit-order"):
        save(f"/results.csv?exercise={exercise}", f"results-{exercise}.csv")


def anonymous(entry):
    if entry.name.startswith("data/") and entry.name.split("/")[1] not in KEPT:
        return None
    entry.uid = entry.gid = entry.mtime = 0
    entry.uname = entry.gname = ""
    return entry


def record(target):
    target.mkdir()
    with TemporaryDirectory() as scratch, TemporaryDirectory() as data_dir:
        write_files(folder := Path(scratch))
        assert not (folder / "data" / "runs.sqlite-wal").exists()
        with tarfile.open(target / "stored.tar.xz", "w:xz") as archive:
            for path in sorted(folder.iterdir()):
                archive.add(path, path.name, filter=anonymous)
        facts = {
            "python": dict(interface.python_names()),
            "flags": dict(interface.flags()),
            "settings": dict(interface.settings()),
            "routes": dict(interface.routes(Path(data_dir))),
            "json": dict(interface.json_fields(folder / "valley.json", folder / "profile.csv")),
        }
    (target / "interface.json").write_text(json.dumps(facts, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
