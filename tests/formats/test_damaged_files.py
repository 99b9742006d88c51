"""A damaged file gives a network or an InputError, and any network given is safe to solve."""

import random
import re
from contextlib import suppress

import pytest

from edgdash import EdgdashError, InputError, Study, flow, solve
from edgdash.formats.cases import write_case
from edgdash.formats.network_file import read_network
from tests.support.matpower_files import CASE9, DATA, case9, mat, variables

FIGURES = [
    b"0",
    b"-1",
    b"1",
    b"2",
    b"4",
    b"0.5",
    b"1e-9",
    b"1e8",
    b"1e308",
    b"Inf",
    b"-Inf",
    b"NaN",
]
PIECES = [
    *FIGURES,
    *b"[ ] ( ) { } ; , : ' \" % ... = ^ end if null [] mpc true \xff \0 \\ud800".split(),
]
SAMPLES = {
    "plain.m": CASE9.encode,
    "feeder.m": lambda: re.sub(rb"%.*", b"", (DATA / "case10ba.m").read_bytes()),
    "plain.mat": lambda: mat(variables(CASE9)),
    "packed.mat": lambda: mat(variables(CASE9), do_compression=True),
    "own.json": lambda: write_case(case9()).encode(),
}


def with_other_figure(data, rng, choices):
    figure = rng.choice(list(re.finditer(rb"(?<=\s)-?[\d.]+", data)))
    return data[: figure.start()] + rng.choice(choices) + data[figure.end() :]


def damaged(data, rng):
    at = rng.randrange(len(data) + 1)
    match rng.randrange(5):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + data[at + rng.randint(1, 40) :]
        case 2:
            return data[:at] + rng.choice(PIECES) + data[at:]
        case 3 if re.search(rb"\s\d", data):
            return with_other_figure(data, rng, PIECES)
    return data[:at] + rng.randbytes(1) + data[at + 1 :]


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files_give_a_network_or_a_message(name):
    sample, rng, messages = SAMPLES[name](), random.Random(name), []
    for _ in range(400):
        data = sample
        for _ in range(rng.randint(1, 2)):
            data = damaged(data, rng)
        try:
            assert len(read_network(data, name).islands()) == 1
        except InputError as error:
            messages.append(str(error).encode())
    assert 100 < len(messages) <= 400
    assert max(map(len, messages)) < 20_000


@pytest.mark.filterwarnings("ignore")
def test_whatever_passes_the_checks_does_not_crash_the_engine():
    rng, solved = random.Random(1), 0
    sample = re.sub("%.*", "", CASE9).encode()
    for attempt in range(80):
        data = with_other_figure(with_other_figure(sample, rng, FIGURES), rng, FIGURES)
        with suppress(EdgdashError):
            study = Study(case=read_network(data, "x.m"), weight=1)
            solved += (flow if attempt % 8 else solve)(study).loss_mw is not None
    assert solved > 10


def test_half_a_character_in_a_case_is_refused_and_a_whole_one_is_read():
    def named(escaped):
        text = write_case(case9()).replace('"case9"', f'"{escaped}"', 1)
        return read_network(text.encode(), "own.json").name

    assert named(r"\ud83d\ude00 \\ud800") == "\U0001f600 \\ud800"
    with pytest.raises(InputError, match="half a character"):
        named(r"\ud800")
