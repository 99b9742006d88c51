"""The controls that are made from the options' declarations, and their callbacks."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update, set_props
from dash.development.base_component import Component

from edgdash.options import groups
from edgdash.options.declaration import Option
from edgdash.runs.store import RunStore
from edgdash.study.aims import traded
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.pages.study import edits, help_lines, option_text, sheets
from edgdash.web.pages.study.option_text import AS_TEXT
from edgdash.web.shared.draft import Draft, check

YES_OR_NO = {False: "No", True: "Yes"}
ON_THE_TRADE_OFF = "against"  # its control stands there, and not in the side bar


def _input(field: str, draft: Draft, hide_label: bool = False) -> Component:
    option, text = AS_TEXT[field], option_text.written(field, draft.get(field))
    if choices := option.choices or (YES_OR_NO if option.is_switch else None):
        labels = {option_text.written(field, value): label for value, label in choices.items()}
        return widgets.choice(field, option.caption, labels, text, hide_label)
    box = dcc.Input(text, id=field, placeholder=_placeholder(option), debounce=True)
    return widgets.field(option.caption, box)


def _placeholder(option: Option) -> str:
    """What an empty box means, and what to write in it."""
    empty = option.unset if option.is_list and option.example else option.default_text
    text = ", or ".join(filter(None, (empty, option.example and f"such as {option.example}")))
    return text[0].upper() + text[1:]


def _fields(group: groups.Group) -> list[str]:
    in_fold = (name for name, option in AS_TEXT.items() if option.group.fold == group.fold)
    return [name for name in in_fold if name != ON_THE_TRADE_OFF]


def controls(group: groups.Group, draft: Draft) -> list[Component]:
    return [
        html.Div([_input(field, draft), widgets.field_error(field), help_lines.line(field)])
        for field in _fields(group)
    ]


def fold(group: groups.Group, draft: Draft, **more: Any) -> Component:
    return html.Details([html.Summary(group.fold), *controls(group, draft)], **more)


def against(draft: Draft) -> Component:
    return _input(ON_THE_TRADE_OFF, draft, hide_label=True)


def least_text(study: Study) -> str:
    return f"0: least {traded(study).noun}"


def has_price(draft: Draft) -> bool:
    return any(option_text.written(field, draft.get(field)) for field in _fields(groups.PRICES))


def _differing(draft: Draft, texts: tuple[str | None, ...]) -> dict[str, str]:
    """The controls whose text means something else than the draft holds."""
    return {
        field: text or ""
        for field, text in zip(AS_TEXT, texts, strict=True)
        if option_text.written(field, option_text.read(field, text or ""))
        != option_text.written(field, draft.get(field))
    }


def register(app: Dash, store: RunStore) -> None:
    @app.callback(
        Output(edits.editor_id("options"), "data"),
        [Input(field, "value") for field in AS_TEXT],
        State("edits", "data"),
        State("draft", "data"),
        prevent_initial_call=True,
    )
    def take(*values: Any) -> Any:
        all_edits, draft = values[-2:]
        typed = _differing(draft, values[:-2])
        changed = {field: option_text.read(field, text) for field, text in typed.items()}
        return edits.applied(all_edits, draft, changed) if changed else no_update

    @app.callback(
        [Output(f"{field}-error", "children") for field in AS_TEXT],
        Output("weight", "disabled"),
        Output("weight-zero", "children"),
        Input("draft", "data"),
        [State(field, "value") for field in AS_TEXT],
    )
    def show(draft: Draft, *texts: str | None) -> list[Any]:
        # Chips, the card and Undo change the draft too. As outputs, these would close a loop.
        for field in _differing(draft, texts):
            set_props(field, {"value": option_text.written(field, draft.get(field))})
        if has_price(draft):
            set_props("price-fold", {"open": True})
        checked = check(store, draft)
        errors = [
            " ".join(dict.fromkeys(sheets.message(fault, draft) for fault in checked.faults(field)))
            for field in AS_TEXT
        ]
        return [*errors, draft.get("loss_price") is not None, least_text(checked.study)]
