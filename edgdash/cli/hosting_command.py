"""The summary of the command `hosting`."""

import textwrap

from edgdash.cli import summary
from edgdash.quantities import power_unit
from edgdash.report import hosting_wording
from edgdash.study.hosting import Hosting
from edgdash.study.study import Study


def hosting_summary(study: Study, found: Hosting) -> str:
    power, network = power_unit(study.base_network), study.base_network
    cells = {
        "Bus": [str(bus.bus) for bus in found.buses],
        f"Most {power.watt}": [hosting_wording.size_text(b.hosting_mw, power) for b in found.buses],
    }
    if any(bus.least_mw for bus in found.buses):
        least = (hosting_wording.size_text(bus.least_mw, power, up=True) for bus in found.buses)
        cells[f"Least {power.watt}"] = list(least)
    if found.dg_type:
        cells["Period"] = [str(bus.period) for bus in found.buses]
    lines = summary.table(list(cells), zip(*cells.values(), strict=True)).splitlines()
    limits = ["What stops it", *(bus.limit for bus in found.buses)]
    notes = [*found.notes, *study.network.notes, *(study.periods.notes if study.periods else ())]
    parts = [
        f"Hosting capacity of {network.title or network.name}",
        textwrap.fill(" ".join(hosting_wording.answer(study, found)), summary.WIDTH),
        "\n".join(f"{line}  {limit}" for line, limit in zip(lines, limits, strict=True)),
        "\n".join(hosting_wording.basis(found)),
        summary.listing("Notes:", notes, len(notes)),
    ]
    return "\n\n".join(filter(None, parts))
