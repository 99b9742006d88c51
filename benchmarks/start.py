"""How long the command line takes to answer without solving, beside importing pandapower."""

import subprocess
import sys
from statistics import median

from benchmarks.common import table, timed

ROUNDS = 7
PEER = 'python -c "import pandapower"'
# Each command's arguments to Python, and the exit status that shows that it did its work
COMMANDS = {
    PEER: (["-c", "import pandapower"], 0),
    "edgdash --help": (["-m", "edgdash", "--help"], 0),
    "edgdash solve --help": (["-m", "edgdash", "solve", "--help"], 0),
    "edgdash --version": (["-m", "edgdash", "--version"], 0),
    "edgdash solve ieee30 --wieght 1": (["-m", "edgdash", "solve", "ieee30", "--wieght", "1"], 2),
}


def seconds(arguments: list[str], status: int) -> float:
    done, elapsed_s = timed(subprocess.run, [sys.executable, *arguments], capture_output=True)
    assert done.returncode == status, done.stderr
    return elapsed_s


def report() -> str:
    rounds = [{name: seconds(*how) for name, how in COMMANDS.items()} for _ in range(ROUNDS)]
    typical_s = {name: median(each[name] for each in rounds) for name in COMMANDS}
    rows = [
        [f"`{name}`", f"{own_s:.3f}", f"{own_s / typical_s[PEER]:.1%}"]
        for name, own_s in typical_s.items()
    ]
    return table(["command", "seconds", "share of importing pandapower"], rows)
