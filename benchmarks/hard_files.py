"""Files made to be slow or large once read. Each is read by a process with a cap on both.

`python -m benchmarks.hard_files WORD` prints a line for each file with WORD in its name.
"""

import gc
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import psutil

import benchmarks.bare_install  # noqa: F401
from benchmarks.common import peak_mb, table
from benchmarks.hard import documents, pandapower_json, scripts, tables, workbooks
from benchmarks.hard.making import Files
from edgdash import InputError, load_network, load_profile
from edgdash.formats.cases import bundled_case
from edgdash.formats.tables.unit_table import read_unit_table
from edgdash.network.layout import laid_out
from edgdash.report.export import run_file
from edgdash.training.exercises import read_exercise

MOST_S, MOST_MB = 10, 600
Reader = Callable[[Path], object]


def network(path: Path) -> object:
    """As an upload is read, with places for its buses."""
    return laid_out(load_network(path))


def units(path: Path) -> object:
    return read_unit_table(path.read_bytes(), path.name, bundled_case("ieee30"))


def run(path: Path) -> object:
    return run_file.read_to_import(path.read_bytes())


KINDS: dict[str, tuple[Reader, Files]] = {
    "pandapower JSON": (network, pandapower_json.FILES),
    "pandapower workbook": (network, workbooks.PANDAPOWER),
    "MATPOWER .m": (network, scripts.MATPOWER),
    "MATPOWER .mat": (network, scripts.MAT),
    "PSS/E RAW": (network, scripts.RAW),
    "feeder script": (network, scripts.FEEDER),
    "feeder table": (network, tables.FEEDER | workbooks.FEEDER),
    "unit table": (units, tables.UNITS | workbooks.ANY),
    "profile": (load_profile, tables.PROFILES | workbooks.ANY | workbooks.PROFILES),
    "edgdash case": (network, documents.CASES),
    "exported run": (run, documents.RUNS),
    "exercise": (read_exercise, documents.EXERCISES),
}


class Trial(NamedTuple):
    name: str
    outcome: str  # read, refused or failed
    seconds: float  # of the processor
    peak_mb: float
    message: str = ""


def apart(task: Callable[[], Any]) -> Any:
    """The task's result from a fork, which leaves this process as it was. None if it died."""

    def send(pipe: Connection) -> None:
        pipe.send(task())

    ours, theirs = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=send, args=(theirs,))
    child.start()
    theirs.close()
    try:
        return ours.recv()
    except EOFError:
        return None
    finally:
        child.join()


def capped(read: Reader, path: Path, loaded_mb: float) -> Trial:
    """A fork's memory leaves out its parent's libraries, so `loaded_mb` stands for the start."""
    room = psutil.Process().memory_info().vms + int((MOST_MB - loaded_mb) * 1e6)
    resource.setrlimit(resource.RLIMIT_AS, (room, room))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_S, MOST_S))
    start_mb, outcome, message = peak_mb(), "read", ""
    try:
        read(path)
    except InputError as error:
        ran_out = isinstance(error.__context__, MemoryError)
        outcome, message = "failed" if ran_out else "refused", str(error)[:110]
    except Exception as error:
        outcome, message = "failed", repr(error)[:110]
    most_mb = loaded_mb + peak_mb() - start_mb
    outcome = "failed" if most_mb > MOST_MB else outcome
    return Trial(path.name, outcome, time.process_time(), most_mb, message)


def trials(kind: str, word: str = "") -> Iterator[Trial]:
    read, files = KINDS[kind]
    loaded_mb = psutil.Process().memory_info().rss / 1e6
    for name, make in files.items():
        if word not in f"{kind}: {name}":
            continue
        with TemporaryDirectory() as folder:
            path = Path(folder, name)
            assert apart(lambda: path.write_bytes(make())), f"{name} was not made"  # noqa: B023
            trial = apart(lambda: capped(read, path, loaded_mb))  # noqa: B023
        yield trial or Trial(name, "failed", MOST_S, 0, "stopped at a cap")


def load_libraries() -> float:
    """All that a reader may load, and a compiled layout. Gives the MB that they take."""
    import powerio  # noqa: F401

    import edgdash.formats.pandapower.reader  # noqa: F401

    case = bundled_case("ieee30")
    laid_out(case.replace(buses=[bus.replace(x=0, y=0) for bus in case.buses]))
    gc.freeze()
    return float(psutil.Process().memory_info().rss / 1e6)


def report() -> str:
    loaded_mb, rows, failed = load_libraries(), [], []
    for kind in KINDS:
        tried = list(trials(kind))
        counts = (sum(t.outcome == each for t in tried) for each in ("read", "refused", "failed"))
        slowest = max(tried, key=lambda trial: trial.seconds)
        most_mb = max(trial.peak_mb for trial in tried)
        rows.append([kind, *counts, f"{slowest.seconds:.1f}", f"{most_mb:.0f}", slowest.name])
        failed += [f"{trial.name} as a {kind}" for trial in tried if trial.outcome == "failed"]
    header = ["reader", "read", "refused", "failed", "most seconds", "most MB", "slowest file"]
    text = f"{table(header, rows)}\n\nThe memory includes {loaded_mb:.0f} MB of libraries."
    return f"{text} These failed: {', '.join(failed)}." if failed else text


if __name__ == "__main__":
    load_libraries()
    for wanted in sys.argv[1:] or [""]:
        for each in KINDS:
            for name, outcome, seconds, mb, message in trials(each, wanted):
                figures = f"{outcome:8}{seconds:4.1f} s {mb:4.0f} MB"
                print(f"{figures}  {each}: {name}  {message!r}", flush=True)
