"""Hard tables in text files: feeders, units and profiles."""

import random
from datetime import datetime, timedelta

from benchmarks.hard.making import WIDE, Files, filled, listing, mesh

LINES = "11 kV\nfrom,to,R (ohm),X (ohm)"
FEEDER_ROOM = 3_990_000
PROFILE_ROOM = 63 * 2**20


def feeder(columns: str, cells: str) -> bytes:
    rows = (f"{a},{b},0.01,0.01{cells}".replace("@", str(n)) for n, (a, b) in enumerate(mesh()))
    loads = listing("@,1,1", 5000, "\n").replace("1,1,1", "1,0,0", 1)
    return "\n".join([LINES + columns, *rows, "bus,P (kW),Q (kVAr)", loads]).encode()


FEEDER: Files = {
    "blank-lines.csv": lambda: (WIDE + filled("\n") + "a").encode(),
    "empty-cells.csv": lambda: f"{LINES}\n{filled(',' * 90 + '1' + chr(10), FEEDER_ROOM)}".encode(),
    "words.csv": lambda: listing("1,word @,load @,kv,bus @", 49_000, "\n").encode(),
    "headings.csv": lambda: (
        "\n".join(listing(f"P@ (kW) of load {n}", 99) for n in range(499)).encode() + b"\n1,2"
    ),
    "units-as-headings.csv": lambda: "\n".join(
        listing(f"@ {n}{' kw' * 10}", 99) + ",1" * (n % 2) for n in range(200)
    ).encode(),
    "long-cells.csv": lambda: filled("1," + "a (" * 330 + "\n", FEEDER_ROOM).encode(),
    "spaced-words.txt": lambda: listing("1 2 from@ to@ r@", 49_000, "\n").encode(),
    "many-tables.csv": lambda: filled(f"{LINES}\n1,2,1,1\n", FEEDER_ROOM // 4).encode(),
    "remarks.csv": lambda: feeder(",notes" * 6, ",a @,b @,c @,d @,e @,f @"),
    "fullest.csv": lambda: feeder(",length (km),rating (A),status", ",1,100,closed"),
}


def units(rows: str) -> bytes:
    return f"bus,p_max,zones\n{rows}".encode()


UNITS: Files = {
    "one-row.csv": lambda: units(filled(",")),
    "one-heading-row.csv": lambda: filled("ab,").encode(),
    "wide-rows.csv": lambda: units(filled("1," * 220 + "\n")),
    "wide-character.csv": lambda: units(WIDE + filled("ab," * 150 + "\n")),
    "open-brackets.csv": lambda: filled(("(" * 999 + ",") * 100 + "\n").encode(),
    "long-figures.csv": lambda: units(filled("1," + "1" * 999 + "x,\n")),
    "long-zones.csv": lambda: units(filled("1,1," + "1" * 999 + "\n")),
    "many-figures.csv": lambda: (
        listing("a", 99) + ",bus\n" + filled("1.5," * 99 + "1\n")
    ).encode(),
    "quoted-lines.csv": lambda: units(filled('"' + "a\n" * 60_000 + '",')),
}


def series(
    form: str, minutes: float = 15, cells: str = ",#,#,#", header: str = "", count: int = 179_000
) -> bytes:
    dice, start = random.Random(1), datetime(2020, 1, 1)
    times = (start + timedelta(minutes=minutes * n) for n in range(count))
    rows = (time.strftime(form) + cells.replace("#", f"{dice.random():.6f}") for time in times)
    return "\n".join([header or "time,load,solar,wind", *rows]).encode()


def by_day() -> bytes:
    clocks = ",".join(f"{n // 4}:{n % 4 * 15:02}" for n in range(96))
    return series("%Y-%m-%d", 1440, ",#" * 96, f"date,{clocks}", 1800)


def profile(rows: str) -> bytes:
    return f"time,load\n{rows}".encode()


PROFILES: Files = {
    "blank-lines.csv": lambda: profile(filled("\n", PROFILE_ROOM)),
    "wide-lines.csv": lambda: profile(filled("1," * 14_000 + "\n", PROFILE_ROOM)),
    "quoted-lines.csv": lambda: profile(filled('"1",1' + ",ab" * 120 + "\n", PROFILE_ROOM)),
    "spaces.csv": lambda: (
        b"time load\n" + filled("1 1" + " " * 29_000 + "(\n", PROFILE_ROOM).encode()
    ),
    "spaced-columns.csv": lambda: (
        b"time load\n" + filled("1  1" + "  a" * 120 + "\n", PROFILE_ROOM).encode()
    ),
    "wide-character.csv": lambda: (
        profile(filled(f"1,1,{WIDE}{'a' * 180}\n", PROFILE_ROOM // 2)).decode().encode("utf-16")
    ),
    "euro-signs.csv": lambda: b"time,load\n" + (b"1,1\x80" + b"a" * 360 + b"\n") * 179_000,
    "long-headings.csv": lambda: (
        "\n".join(listing(f"load @ {n} {'(a' * 300}", 40) for n in range(99)).encode() + b"\n1,2"
    ),
    "words-for-times.csv": lambda: series("%A %d %B %Y %I:%M:%S %p +01:00", 7),
    "a-day-apart.csv": lambda: series("%d %b %Y %H:%M", 1440),
    "figures-with-units.csv": lambda: series("%d.%m.%Y %H:%M", 15, ",#%,#%,#%"),
    "by-day.csv": by_day,
    "fullest.csv": lambda: series(
        "%Y-%m-%d %H:%M", 5, ",#" * 38, "time,load,solar,wind," + listing("x@", 35)
    ),
}
