"""The diagram's DGs. A size always stands with its unit, so that it is not read as a bus number."""

from typing import NamedTuple

from edgdash.study.element_results import DGResult
from edgdash.web.figures import marks
from edgdash.web.figures.drawing import Diagram
from edgdash.web.figures.style import Trace, scatter

LEAST_PX = 22
LABEL_WEIGHT = 5  # of a clear label, against a short stem


class _Placed(NamedTuple):
    dg: DGResult
    spot: complex
    size_px: float
    label: marks.Note


def traces(diagram: Diagram, of_a_year: bool) -> list[Trace]:
    dgs, power = diagram.point.dgs if diagram.point else (), diagram.power
    largest_mw = max((dg.cap_mw for dg in dgs), default=0) or 1
    present, is_whole_year = [], bool(diagram.point and diagram.point.year)
    shown = {n: dg for n, dg in enumerate(dgs, 1) if dg.size_mw or not (of_a_year or is_whole_year)}
    for dg in shown.values():
        size_px = LEAST_PX * (1 + 0.35 * (abs(dg.size_mw) / largest_mw) ** 0.5)
        note = diagram.changes.dg_notes.get(dg.bus, "")
        # Over a year, the diagram shows one hour, in which a DG may give less than its size.
        size = power.text(dg.size_mw)
        if size != power.text(dg.p_mw):
            size = f"{size} built" if is_whole_year else f"gives {power.text(dg.p_mw)}"
        present.append(_place(diagram, dg, size_px, size, note))
    former = [
        _place(diagram, dg, LEAST_PX - 4, f"was {power.text(dg.size_mw)}")
        for dg in diagram.changes.former_dgs
        if dg.bus in diagram.sheet.at
    ]
    return [*_present(diagram, present, list(shown)), *_former(diagram, former, present)]


def _place(diagram: Diagram, dg: DGResult, size_px: float, size: str, note: str = "") -> _Placed:
    sheet = diagram.sheet
    text = size + ("" if sheet.numbered else f" at bus {dg.bus}") + (note and f"<br>{note}")

    def drawback(spot: complex) -> float:
        label = marks.clearest_side(spot, size_px, text, sheet)
        covers_label = not sheet.is_free(spot, size_px, size_px)
        return LABEL_WEIGHT * marks.clutter(label, sheet) + 100 * covers_label

    spot = sheet.place(
        dg.bus, size_px, max(0.2 * sheet.pitch, 7 if sheet.numbered else 12), drawback
    )
    sheet.claim(spot, size_px, 0.9 * size_px)
    return _Placed(dg, spot, size_px, marks.beside(spot, size_px, text, sheet))


def _present(diagram: Diagram, dgs: list[_Placed], numbers: list[int]) -> list[Trace]:
    if not dgs:
        return []
    colours, power = diagram.colours, diagram.power
    symbols = scatter(
        *marks.xy(each.spot for each in dgs),
        "markers+text",
        f"DG, {power.watt}",
        marker={
            "symbol": "hexagon2",
            "size": [each.size_px for each in dgs],
            "color": colours.accent,
            "opacity": 1,
            "line": {"width": 0},
        },
        text=["DG"] * len(dgs),
        textfont={"color": colours.panel, "size": 10, "weight": 700},
        hovertext=[
            f"<b>DG {number}</b> at bus {dg.bus}: gives {power.text(dg.p_mw)}<br>"
            f"Size {power.text(dg.size_mw)}, of at most {power.text(dg.cap_mw)}"
            for number, (dg, *_) in zip(numbers, dgs, strict=True)
        ],
        customdata=[["bus", each.dg.bus] for each in dgs],
    )
    stems = [(diagram.sheet.at[each.dg.bus], each.spot) for each in dgs]
    return [
        marks.lines(stems, line={"color": colours.accent, "width": 2.5}),
        symbols,
        *marks.written([each.label for each in dgs], colours.accent, colours, weight=700),
    ]


def _former(diagram: Diagram, dgs: list[_Placed], present: list[_Placed]) -> list[Trace]:
    """An empty hexagon where a DG was, and a dotted line to where it went."""
    if not dgs:
        return []
    colours, power, moved_to = diagram.colours, diagram.power, diagram.changes.moved_to
    new_spots = {each.dg.bus: each.spot for each in present}
    paths = [(diagram.sheet.at[each.dg.bus], each.spot) for each in dgs]
    paths += [(spot, new_spots[moved_to[dg.bus]]) for dg, spot, *_ in dgs if dg.bus in moved_to]
    edge = {"color": colours.changed, "width": 1.5}
    symbols = scatter(
        *marks.xy(each.spot for each in dgs),
        name="Former DG",
        marker={"symbol": "hexagon2", "size": dgs[0].size_px, "color": colours.panel, "line": edge},
        hovertext=[f"<b>Former DG</b> at bus {dg.bus}: {power.text(dg.size_mw)}" for dg, *_ in dgs],
    )
    return [
        marks.lines(paths, line=edge | {"dash": "dot"}),
        symbols,
        *marks.written([each.label for each in dgs], colours.changed, colours),
    ]
