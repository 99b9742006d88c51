"""The bytes of any network file as a checked Network."""

import math
import re
from pathlib import PurePath

from edgdash.formats.cases import read_case
from edgdash.grid.network import Branch, Bus, Network, Unit


def read_network(data: bytes, filename: str) -> Network:
    """Raises one InputError for all of the file's faults."""
    text = data.decode("utf-8-sig", "replace")
    if text.lstrip().startswith("{"):
        return read_case(text)
    text = re.sub("%.*", "", text)
    t = {
        name: [[float(c) for c in r.split()] for r in re.split("[;\n]", body) if r.strip()]
        for name, body in re.findall(r"mpc\.(bus|gen|branch|gencost) = \[([^\]]*)\]", text)
    }
    kinds = {row[0]: row[1] for row in t["bus"]}
    costs = [row[4 : 4 + int(row[3])] for row in t.get("gencost", [])] or [[]] * len(t["gen"])
    return Network(
        name=PurePath(filename).stem,
        base_mva=float(re.findall(r"baseMVA = ([\d.]+)", text)[0]),
        slack_bus=next(bus for bus, kind in kinds.items() if kind == 3),
        buses=[
            Bus(
                id=r[0],
                load_mw=r[2],
                load_mvar=r[3],
                shunt_mw=r[4],
                shunt_mvar=r[5],
                vm_pu=r[7],
                va_deg=r[8],
                base_kv=r[9],
                vm_max_pu=r[11],
                vm_min_pu=r[12],
                in_service=r[1] != 4,
            )
            for r in t["bus"]
        ],
        branches=[
            Branch(
                from_bus=r[0],
                to_bus=r[1],
                r_pu=r[2],
                x_pu=r[3],
                b_pu=r[4],
                rating_mva=r[5],
                tap=r[8] or 1,
                shift_deg=r[9],
                transformer=r[8] != 0,
                in_service=r[10] > 0,
                angle_min_deg=r[11] if -360 < r[11] and (r[11] or r[12]) else None,
                angle_max_deg=r[12] if r[12] < 360 and (r[11] or r[12]) else None,
            )
            for r in t["branch"]
        ],
        units=[
            Unit(
                bus=r[0],
                p_mw=r[1],
                q_mvar=r[2],
                vm_pu=r[5],
                in_service=r[7] > 0,
                p_max_mw=r[8],
                q_max_mvar=r[3] if math.isfinite(r[3]) else None,
                p_min_mw=r[9],
                q_min_mvar=r[4] if math.isfinite(r[4]) else None,
                cost_polynomial=cost,
                regulates=kinds[r[0]] != 1,
            )
            for r, cost in zip(t["gen"], costs, strict=False)
        ],
    ).with_live_slack()
