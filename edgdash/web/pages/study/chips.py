"""The draft's changes as chips, each with a button that takes it back."""

from collections.abc import Sequence
from typing import NamedTuple

from dash import html
from dash.development.base_component import Component

from edgdash.report import inputs_wording
from edgdash.runs.keys import content_key
from edgdash.runs.store import RunStore
from edgdash.web import widgets
from edgdash.web.pages.study import edits, sheets
from edgdash.web.shared.draft import EDITED, CheckedDraft, Draft, check, place


class _Change(NamedTuple):
    text: str
    place: str  # as `edits.undo` takes it
    tone: str = ""

    @property
    def key(self) -> str:
        """By its words, since its place shifts when another chip goes."""
        return content_key(self.text)


def _changes(draft: Draft, checked: CheckedDraft) -> list[_Change]:
    faulty: dict[str, str] = {}
    for problem in checked.problems:
        field, at = place(problem)
        if field in EDITED:
            faulty.setdefault(f"{field}:{'' if at is None else at}", sheets.message(problem, draft))
    found = [_Change(text, where, "faulty") for where, text in faulty.items()]
    for field, position, text in inputs_wording.changes(checked.study):
        at = None if position is None else checked.kept[field][position]
        found.append(_Change(text, f"{field}:{'' if at is None else at}"))
    if (price := checked.study.loss_price) is not None:
        found.append(_Change(f"Loss priced at {price:g} $/MWh", "loss_price:"))
    return found


def _chip(change: _Change) -> Component:
    label = widgets.aria(label=f"Remove: {change.text}")
    remove = html.Button(
        "×", id=edits.button_id(edits.undo, change.key), className="quiet", **label
    )
    return html.Li([html.Span(change.text), remove], className=f"chip {change.tone}")


def chips(draft: Draft, checked: CheckedDraft) -> list[Component]:
    found = [_chip(change) for change in _changes(draft, checked)]
    if not found:
        return [
            html.P("Click a bus, branch or unit on the diagram to change it.", className="hint")
        ]
    clear = html.Button("Remove all", id=edits.button_id(edits.undo_all), className="quiet")
    return [html.Ul([*found, html.Li(clear) if len(found) > 1 else None], className="chips")]


def without(store: RunStore, draft: Draft, keys: Sequence[str]) -> Draft:
    """The fields that change when these chips go. One that is gone already is passed over."""
    changed: Draft = {}
    for key in reversed(keys):  # last first, or a DG's going would renumber the next
        rest = draft | changed
        checked = check(store, rest)
        if change := next((each for each in _changes(rest, checked) if each.key == key), None):
            changed |= edits.undo(rest, checked.study, change.place)
    return changed
