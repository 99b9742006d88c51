"""Runs benchmarks and writes each report between its markers in docs/."""

import argparse
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

NAMES = (
    "kernel",
    "optimality",
    "algorithms",
    "scripted",
    "paper",
    "pages",
    "pglib",
    "congested",
    "valve_points",
    "raw_files",
    "hard_files",
    "uploads",
    "scale",
    "real_grids",
    "start",
    "load",
    "contingencies",
    "secure",
    "hosting",
    "year",
    "proofs",
    "release",
)
ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "NUMBA")
# The report alone goes to stdout, whatever a solver prints on the way.
CHILD = """
import importlib, os, sys
with open(os.dup(1), "w", encoding="utf-8") as out:
    os.dup2(2, 1)
    out.write(importlib.import_module(sys.argv[1]).report())
"""


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text() if info.exists() else "")
    cpu = named[1] if named else platform.processor() or platform.machine()
    return f"{cpu}, {os.cpu_count()} cores (one thread used), Python {platform.python_version()}"


def block(name: str) -> re.Pattern[str]:
    return re.compile(f"(?<=<!-- bench:{name} -->).*?(?=<!-- /bench:{name} -->)", re.DOTALL)


def pages(name: str) -> list[Path]:
    return [page for page in DOCS.glob("*.md") if block(name).search(page.read_text("utf-8"))]


def run(name: str) -> bool:
    """In a process of its own, so that it shares no caches or peak memory with another."""
    child = subprocess.run(
        [sys.executable, "-c", CHILD, f"benchmarks.{name}"],
        cwd=ROOT,
        env=os.environ | {f"{pool}_NUM_THREADS": "1" for pool in THREAD_POOLS},
        stdout=subprocess.PIPE,
        encoding="utf-8",
    )
    if child.returncode:
        return False
    text = f"\n{child.stdout.strip()}\n\nMeasured by `make bench ONLY={name}` on {hardware()}.\n"
    for page in pages(name):
        page.write_text(block(name).sub(lambda _: text, page.read_text("utf-8")), "utf-8")
    print(f"## {name}\n{text}", flush=True)
    return True


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", default=NAMES, help=", ".join(NAMES))
    names = parser.parse_args().names
    for name in names:
        if name not in NAMES:
            parser.error(f"there is no benchmark '{name}'; choose from {', '.join(NAMES)}")
        if not pages(name):
            parser.error(f"no page in docs/ has <!-- bench:{name} --> and <!-- /bench:{name} -->")
    if "valve_points" in names and "VALVE_POINT_CASES" not in os.environ:
        print("Skipping valve_points: VALVE_POINT_CASES is not set; see docs/benchmarks.md.")
        names = [name for name in names if name != "valve_points"]
    if failed := [name for name in names if not run(name)]:
        sys.exit(f"Failed, so their figures in docs/ are unchanged: {', '.join(failed)}")


if __name__ == "__main__":
    main()
