"""Hard files in edgdash's own formats: cases, exported runs and exercises."""

import json
from typing import Any

from benchmarks.hard.making import WIDE, Files, filled, listing, mesh

UNIT = {"bus": 1, "p_min_mw": 0, "p_max_mw": 900, "cost_polynomial": [1, 0]}


def network(buses: int = 2, branches: int = 1, **fields: Any) -> dict[str, Any]:
    links = mesh(buses, branches)
    return {
        "name": "hard",
        "slack_bus": 1,
        "buses": [{"id": bus + 1, "load_mw": 0.1} for bus in range(buses)],
        "branches": [{"from_bus": a, "to_bus": b, "r_pu": 0.01, "x_pu": 0.01} for a, b in links],
        "units": [UNIT],
    } | fields


def document(kind: str, **fields: Any) -> bytes:
    whole = {"format": f"edgdash-{kind}", "version": 2} | fields
    return json.dumps(whole, separators=(",", ":"), ensure_ascii=False).encode()


def case(**fields: Any) -> bytes:
    return document("case", **network(**fields))


def run(**study: Any) -> bytes:
    return document("run", study=study)


def largest(**fields: Any) -> dict[str, Any]:
    units = [UNIT | {"bus": 1 + n % 5000} for n in range(10_000)]
    return network(5000, 20_000, units=units) | fields


def labels(count: int) -> list[str]:
    return [f"{start}-{end}" for start, end in mesh()[-count:]]


def unknown(count: int) -> dict[str, int]:
    return dict.fromkeys(map(str, range(count)), 0)


ZONED = UNIT | {"zones_mw": [[n, n + 0.5] for n in range(200)]}
CASES: Files = {
    "empty-objects.json": lambda: case(notes=[{}] * 6_000_000),
    "wrong-notes.json": lambda: case(notes=[0] * 990_000),
    "unknown-fields.json": lambda: case(**unknown(990_000)),
    "long-name.json": lambda: case(name=WIDE + filled("a")),
    "cost-points.json": lambda: case(units=[UNIT | {"cost_points": [[0.5, 1.5]] * 200}] * 4500),
    "zones.json": lambda: case(units=[ZONED] * 1200),
    "one-unit-of-zones.json": lambda: case(
        units=[UNIT | {"zones_mw": [[n, n + 0.5] for n in range(300_000)]}]
    ),
    "many-slacks.json": lambda: case(
        buses=5000, branches=0, other_slack_buses=list(range(2, 5001))
    ),
    "fullest.json": lambda: document("case", **largest()),
}

RUNS: Files = {
    "empty-objects.json": lambda: document("run", study={}, plan=[{}] * 6_000_000),
    "short-lists.json": lambda: document("run", study={}, plan=[[[0]]] * 3_000_000),
    "short-texts.json": lambda: document("run", study={}, name=WIDE, plan=["ab"] * 3_900_000),
    "empty-dgs.json": lambda: run(dgs=[{}] * 30_000),
    "unknown-fields.json": lambda: run(**unknown(900_000)),
    "wrong-notes.json": lambda: run(case=network(notes=[0] * 900_000)),
    "wrong-profile.json": lambda: run(
        profile={
            "load": [-1] * 26_000,
            "solar": [2] * 30_000,
            "wind": [2] * 30_000,
            "hours": [0] * 30_000,
        }
    ),
    "unknown-buses.json": lambda: run(forbidden_buses=[0] * 30_000),
    "load-changes.json": lambda: run(load_changes=[{"a": 0, "b": 0, "c": 0}] * 17_000),
    "unit-outages.json": lambda: run(case=largest(), unit_outages=[2] * 30_000),
    "allowed-buses.json": lambda: run(
        case=largest(), dgs=[{"cap_mw": 1, "buses": [2] * 6000}] * 10
    ),
    "outages.json": lambda: run(case=largest(), outages=labels(20_000)),
    "unknown-outages.json": lambda: run(case=largest(), outages=["0-0"] * 20_000),
    "excepted-outages.json": lambda: run(
        case=largest(), secure_against="all", except_outages=labels(20_000)
    ),
    "ratings.json": lambda: run(
        case=largest(), ratings=[{"branch": b, "rating_mva": 9} for b in labels(20_000)]
    ),
    "changed-zones.json": lambda: run(
        unit_changes=[
            {"unit": 2, "zones_mw": [[30 + n / 1e4, 30 + (n + 0.5) / 1e4] for n in range(300_000)]}
        ]
    ),
    "fullest.json": lambda: run(case=largest(), profile={"load": [0.5] * 26_352}),
}

EXERCISES: Files = {
    "dotted-key.toml": lambda: (listing("a", 49_000, ".") + "=1").encode(),
    "dotted-table.toml": lambda: (
        f"[{listing('a', 25_000, '.')}]\n" + listing("b@=1", 5000, "\n")
    ).encode(),
    "nested-lists.toml": lambda: b"a=" + b"[" * 99_000,
    "long-number.toml": lambda: b"a=" + b"9" * 99_000,
    "ratings.toml": lambda: (
        "[study]\ncase='ieee118'\noutages=[" + "'0-0'," * 16_000 + "]"
    ).encode(),
}
