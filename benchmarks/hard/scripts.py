"""Hard MATLAB scripts, .mat files and PSS/E RAW files."""

import io
import struct
import zlib
from collections.abc import Iterable

import numpy as np
from scipy.io import savemat

from benchmarks.hard.making import ROOM, WIDE, Files, filled, listing, mesh

BUS = "@ 1 0.1 0 0 0 1 1 0 20 1 1.1 0.9"
GEN = "@ 0 0 9 -9 1 100 1 9 0"


def case(
    more: str = "", buses: int = 2, links: Iterable[tuple[int, int]] = ((1, 2),), gens: str = ""
) -> bytes:
    branches = ";".join(f"{start} {end} 0.001 0.001 0 0 0 0 0 0 1" for start, end in links)
    return (
        f"mpc.baseMVA = 100;\nmpc.bus = [{listing(BUS, buses, ';')}];\nmpc.bus(1, 2) = 3;\n"
        f"mpc.gen = [{gens or listing(GEN, 1)}];\nmpc.branch = [{branches}];\n{more}"
    ).encode()


def fullest_case(corners: int) -> bytes:
    points = " ".join(f"{n} {n * n}" for n in range(corners))
    costs = f"mpc.gencost = [{listing(f'1 0 0 {corners} {points}', 10_000, ';')}];"
    return case(costs, 5000, mesh(), ";".join([listing(GEN, 5000, ";")] * 2))


MATPOWER: Files = {
    "statements.m": lambda: case(filled("a=1;")),
    "sums.m": lambda: case(f"a={filled('1+')}1;"),
    "short-rows.m": lambda: case(f"a=[{filled('1;')}];"),
    "rows-that-are-sums.m": lambda: case(f"a=[{filled('1 ' * 9000 + '- 1;')}];"),
    "block-comments.m": lambda: case(f"%{WIDE}\n" + filled("%{\n%}\n")),
    "open-quotes.m": lambda: case("disp " + filled("(\"') ")),
    "continued-lines.m": lambda: case(filled("...\n")),
    "endless-loop.m": lambda: case("for i=1:1e6\nfor j=1:1e6\nend\nend"),
    "failing-loop.m": lambda: case("a=ones(1400);\nfor i=1:1e6\nb=a(:,:,:);\na(1e9)=1;\nend"),
    "big-matrices.m": lambda: case(listing("a@=ones(1400)+1;", 100, "")),
    "copied-matrices.m": lambda: case("a=ones(1400);" + listing("a(1)=@;s@.a=a;", 9000, "")),
    "many-cells.m": lambda: case(f"a='{'x' * 10**7}';mpc.bus_name={{{listing('a', 200_000)}}};"),
    "many-variables.m": lambda: case(
        listing("a@=1;", 60_000, "") + listing("clear b;", 60_000, "")
    ),
    "wide-costs.m": lambda: case("mpc.gencost=[1 0 0 9e5 1:18e5];"),
    "idle-slacks.m": lambda: case(
        "mpc.bus(:,2)=3;", 5000, [], ";".join(GEN.replace("@", str(n)) for n in range(1, 5000, 2))
    ),
    "all-sources.m": lambda: case("mpc.bus(:,2)=3;", 5000, [], listing(GEN, 5000, ";")),
    "many-meshes.m": lambda: case(
        "mpc.bus(1:3:end,2)=3;",
        4998,
        [(n + a, n + b) for n in range(1, 4998, 3) for a, b in ((0, 1), (1, 2), (0, 2))],
        listing(GEN, 4998, ";"),
    ),
    "star.m": lambda: case("", 5000, [(1, 2 + n % 4999) for n in range(20_000)]),
    "cost-points.m": lambda: fullest_case(70),
    "fullest.m": lambda: fullest_case(25),
}


def mat(**variables: object) -> bytes:
    file = io.BytesIO()
    savemat(file, variables, do_compression=True)
    return file.getvalue()


def packed(content: bytes) -> bytes:
    data = zlib.compress(content, 1)
    return mat() + struct.pack("<II", 15, len(data)) + data


def repeated(**variables: object) -> bytes:
    header, body = mat(**variables)[:128], mat(**variables)[128:]
    return header + body * (ROOM // len(body))


MAT: Files = {
    "inflates.mat": lambda: packed(bytes(3 * 10**8)),
    "empty-elements.mat": lambda: packed(struct.pack("<II", 14, 0) * (ROOM // 8)),
    "many-variables.mat": lambda: repeated(a=1.0),
    "many-texts.mat": lambda: repeated(a=np.array(["ab"] * 100_000)),
    "bytes-as-numbers.mat": lambda: mat(bus=np.ones((10**6, 19), np.uint8)),
    "wide-linedata.mat": lambda: mat(linedata=np.ones((20_000, 30)), busdata=np.ones((5000, 30))),
}


def raw(buses: int = 2, **sections: str) -> bytes:
    bus_lines = listing("@,'A',20,1", buses, "\n").replace("20,1", "20,3", 1)
    own = {"bus": bus_lines, "load": "", "shunt": "", "gen": "1,'1',1", "branch": "1,2,'1',0,0.1"}
    own |= dict.fromkeys(("transformer", *"abcdefghij", "switched"), "")
    body = "".join(f"{lines}\n0\n" for lines in (own | sections).values())
    return f"0,100,33\n\n\n{body}Q\n".encode()


def spread(line: str, count: int) -> str:
    return "\n".join(line.replace("@", str(1 + n % 5000)) for n in range(count))


def fullest_raw() -> bytes:
    branches = (f"{a},{b},'{n % 99}',0,0.01" for n, (a, b) in enumerate(mesh()))
    loads, gens = spread("@,'1',1,1,1,0.1", 5000), spread("@,'1',1", 5000)
    return raw(5000, branch="\n".join(branches), load=loads, gen=gens)


def rated_raw() -> bytes:
    """From version 34 on, a branch has twelve ratings."""
    lines = (
        f"{a},{b},'1',0,0.01,0,'',{listing('@', 12)},0,0,0,0,1,1,9{',1,0.25' * 4}"
        for a, b in mesh()
    )
    return raw(5000, branch="\n".join(lines), gen=spread("@,'1',1", 10_000)).replace(
        b",33", b",34", 1
    )


def rated_transformers() -> bytes:
    rest = f"0,0.1,100\n1,0,0,{listing('@', 12)},1,0,1.1,0.9,1.1,0.9,33\n1,0"
    heads = (f"{a},{b},0,'1',1,1,1,0,0,2,'T',1{',1,0.25' * 4}" for a, b in mesh(5000, 14_000))
    records = "\n".join(f"{head}\n{rest}" for head in heads)
    return raw(5000, branch="0", transformer=records, gen=spread("@,'1',1", 2000)).replace(
        b",33", b",34", 1
    )


def transformers(windings: int, count: int) -> bytes:
    rest = "0,0.1,100,0,0.1,100,0,0.1,100" + "\n1,0,0" * windings
    thirds = (b % 5000 + 1 if windings == 3 else 0 for _, b in mesh())
    heads = (f"{a},{b},{c},'1'" for (a, b), c in zip(mesh()[:count], thirds, strict=False))
    return raw(5000, transformer="\n".join(f"{head}\n{rest}" for head in heads))


RAW: Files = {
    "blank-lines.raw": lambda: raw(load=WIDE + filled("\n")),
    "empty-fields.raw": lambda: raw(load=filled("," * 999 + "\n")),
    "one-line.raw": lambda: raw(load=WIDE + filled("1 ")),
    "open-quotes.raw": lambda: raw(load=filled("'a " + '"' * 990 + "\n")),
    "one-place.raw": lambda: raw(40, load="\n".join([listing("@,'1',1,1,1,1", 40, "\n")] * 490)),
    "switched-shunts.raw": lambda: raw(
        5000, switched=spread("@,1,0,1,1.1,0.9,0,100,'',0" + ",9,1" * 18, 5000)
    ),
    "transformers.raw": lambda: transformers(2, 14_000),
    "star-points.raw": lambda: transformers(3, 6600),
    "twelve-ratings.raw": rated_raw,
    "rated-transformers.raw": rated_transformers,
    "fullest.raw": fullest_raw,
}


def feeder(more: str) -> bytes:
    return f"linedata = [1 1 2 0.1 0.1; 2 2 3 0.1 0.1];\n{more}".encode()


FEEDER: Files = {
    "comments.m": lambda: feeder(filled("%\n", 2 * 10**6)),
    "statements.m": lambda: feeder(filled("a=1;", 2 * 10**6)),
    "many-matrices.m": lambda: feeder(
        listing("linedata@=[1;2];", 30_000, "") + listing("ld_@=f(1);bdat@=f(1);", 9000, "")
    ),
    "brackets-in-comments.m": lambda: feeder("ld=[1;2];\n" + filled("%a=[\n", 2 * 10**6)),
    "long-comments.m": lambda: feeder(filled("%" + "1 kv " * 60 + "\n", 2 * 10**6)),
}
