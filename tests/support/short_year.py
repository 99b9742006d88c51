"""Years of two days, of 60 hours and of three weighted periods, each solved once."""

import math
from functools import cache

from edgdash import DG, Study, solve
from edgdash.network.profile import Profile
from edgdash.runs import documents

LOAD = [
    round(0.65 + 0.3 * math.sin((hour - 13) * math.pi / 12) + hour / 1e3, 4) for hour in range(48)
]
SOLAR = [round(max(math.sin((hour % 24 - 6) * math.pi / 12), 0), 4) for hour in range(48)]
PEAK = LOAD.index(max(LOAD))
DAYS = Profile(name="two days", load=LOAD, solar=SOLAR, start="2025-06-01T00:00")
PERIODS = Profile(name="three", load=[0.4, 0.7, 0.9], solar=[0, 0.9, 0.1], hours=[4000, 4000, 760])
# Too long to be solved at once, so it has representative hours and a replay
LONG = Profile(name="long", load=LOAD + [0.99 * x for x in LOAD[:12]], solar=SOLAR + SOLAR[:12])
DAYS_CSV = "time,load,solar\n" + "".join(
    f"2025-06-{1 + hour // 24:02} {hour % 24:02}:00,{LOAD[hour]},{SOLAR[hour]}\n"
    for hour in range(48)
)


def year_study(profile=DAYS):
    dg = DG(cap_mw=2, type="solar", capital_cost=300, upkeep=5)
    return Study(case="case33bw", weight=1, dgs=[dg], profile=profile)


_solved = cache(solve)


def year_plan(profile=DAYS):
    return _solved(year_study(profile))


def stored_year(store, profile=DAYS):
    run_id = store.add_finished(year_study(profile), "")
    documents.save_plan(store, run_id, year_plan(profile))
    return run_id
