"""Uploads a profile. The file stays in the browser, and is read again after each answer."""

import re
from typing import Any, get_args

from dash import ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from edgdash.errors import EdgdashError
from edgdash.formats.profiles.options import (
    DateOrder,
    DecimalMark,
    ProfileOptions,
    UnclearProfileError,
)
from edgdash.formats.profiles.reader import BUNDLED_NAME, ProfileFile, open_file, read_profiles
from edgdash.runs.store import RunStore
from edgdash.web import uploads, widgets
from edgdash.web.pages.study import edits
from edgdash.web.shared.draft import Draft

LABELS = {
    "load_column": "Load column",
    "solar_column": "Solar column",
    "wind_column": "Wind column",
    "date_order": "Date order",
    "decimal_mark": "Decimal mark",
    "solar_size_kw": "Solar size, kW",
    "wind_size_kw": "Wind size, kW",
    "calendar_year": "Calendar year",
    "utc_offset": "Hours ahead of UTC",
}
CHOICES = {"date_order": get_args(DateOrder), "decimal_mark": get_args(DecimalMark)}
FILL = "Take what the file lacks from the example year"
MOST_CHOICES = 20


def _option(name: str) -> Component:
    if name in CHOICES:
        choices = {"": "Work it out"} | {choice: choice.capitalize() for choice in CHOICES[name]}
        return widgets.select(f"read-{name}", LABELS[name], choices, "")
    box = dcc.Input("", id=f"read-{name}", placeholder="Work it out", debounce=True)
    return widgets.field(LABELS[name], box)


def controls() -> Component:
    # Not a button: the file input that lies over it takes the focus and the keys.
    face = html.Span("Upload a profile (CSV or Excel)")
    options = [html.Summary("How to read the file"), *map(_option, LABELS)]
    answers = dcc.RadioItems([], id="profile-answer")
    about_file = [
        html.Fieldset(
            [html.Legend("Your answer", className="sr-only"), answers], className="field"
        ),
        dcc.Checklist([FILL], [], id="profile-fill"),
        html.Details(options, id="profile-options"),
    ]
    parts = [
        uploads.picker("profile-upload", face, "profile-said"),
        uploads.busy_note("profile-busy"),
        html.Div(id="profile-said"),
        html.Div(about_file, id="profile-reading", hidden=True),
        dcc.Store("profile-file"),
        dcc.Store("profile-asked"),
    ]
    return html.Div(parts, className="profile-upload")


def _for_the_page(error: EdgdashError) -> str:
    """The reader names the command line's options, which are boxes here."""
    by_flag = {f"--{name.replace('_', '-')}": f"“{label}”" for name, label in LABELS.items()}
    return re.sub(r"--[a-z-]+", lambda flag: by_flag.get(flag[0], flag[0]), str(error))


def _stored(store: RunStore, file: Any, given: dict[str, Any], fill: bool) -> str:
    own = ProfileFile(uploads.received(file["contents"]), str(file["filename"]))
    options = ProfileOptions(**{name: text for name, text in given.items() if text})
    files = [own, open_file(BUNDLED_NAME)] if fill else [own]
    return store.profiles.add(uploads.read_apart(read_profiles, files, options))


def register(app: Dash, store: RunStore) -> None:
    app.clientside_callback(
        ClientsideFunction("year", "file"),
        Output("profile-file", "data"),
        Output("profile-upload", "contents"),  # emptied, so that the same file can be chosen again
        Input("profile-upload", "contents"),
        State("profile-upload", "filename"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output(edits.editor_id("profile"), "data"),
        Output("profile-said", "children"),
        Output("profile-asked", "data"),
        Output("profile-answer", "options"),
        Output("profile-answer", "value"),
        Output("profile-reading", "hidden"),
        [Output(f"read-{name}", "value") for name in LABELS],
        Input("profile-file", "data"),
        Input("profile-answer", "value"),
        Input("profile-fill", "value"),
        [Input(f"read-{name}", "value") for name in LABELS],
        State("profile-asked", "data"),
        State("edits", "data"),
        State("draft", "data"),
        running=uploads.showing("profile-busy"),
        prevent_initial_call=True,
    )
    def read(file: Any, answer: str | None, fill: list[str], *rest: Any) -> Any:
        *texts, asked, all_edits, draft = rest
        if not file:
            return no_update
        given = dict(zip(LABELS, texts, strict=True))
        if "profile-file.data" in ctx.triggered_prop_ids:
            given = dict.fromkeys(LABELS, "")  # what was said of one file need not fit the next
        elif answer and asked in given:
            given[asked] = answer
        edited: Any = no_update
        said, asked, choices = None, None, list[str]()
        try:
            changed: Draft = {"profile": _stored(store, file, given, bool(fill))}
            edited = edits.applied(all_edits, draft, changed)
        except UnclearProfileError as question:
            said = widgets.notice(
                f"The file is not in use yet. {_for_the_page(question)}", "warning"
            )
            asked, choices = question.option, list(question.choices[:MOST_CHOICES])
        except EdgdashError as error:
            said = widgets.notice(f"The profile is unchanged. {_for_the_page(error)}", "alarm")
        return edited, said, asked, choices, None, False, *given.values()
