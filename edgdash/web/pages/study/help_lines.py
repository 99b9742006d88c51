"""A line of help for each control and term. They show while "Explain this page" is on."""

from dash import dcc, html
from dash.development.base_component import Component

from edgdash.study.dg_options import DG_OPTIONS
from edgdash.study.options import OPTIONS

# Under an option's name stands only what the page adds to that option's own help.
LINES = {
    "span": "A year chooses one set of sites and sizes, and runs it in every hour of a profile.",
    "year-dgs": f"{DG_OPTIONS['type'].help} Typical costs are published figures for building and "
    "keeping each type, without fuel.",
    "year": "Click any chart to see that hour on the diagram. A duration curve sorts the hours, "
    "worst first. The envelope is the lowest and highest voltage of any bus.",
    "ratings": "You can also click a branch on the diagram.",
    "taps": "You can also click a transformer on the diagram.",
    "shunts": "You can also click a bus on the diagram.",
    "card-ratings": "In MVA at nominal voltage. 0 takes the rating away.",
    "card-taps": "The plan chooses a ratio in this range. Without a step it may choose any.",
    "card-shunts": "The plan chooses the MVAr in this range. A capacitor's are positive.",
    "pin": "A pinned DG can go to this bus only. A forbidden bus gets no DG.",
    "load_scale": "A DG is a distributed generator that the plan places and sizes; a unit is a "
    "generator that the network has already.",
    "undo": "The × on a change takes that one back. Undo and Redo go through all your steps.",
    "run": "Run finds the plan, checks it against outages, and traces the trade-off; for a "
    "year, those two wait until you ask. Cancel keeps the best plan so far.",
    "examples": "Each replaces the study and runs it. Undo brings your own study back.",
    "actions": "Pin to compare measures later plans against this one. Race compares the "
    "algorithms, Practise makes an exercise of the study, and Step through shows the search.",
    "stages": "As given is the file's own operating point. Redispatch resets what the network "
    "has already, and builds nothing. Cost is what the energy costs each hour; loss is the "
    "power that branches turn into heat. The L-index is 0 at no load and 1 at voltage collapse.",
    "tiles": "The price on loss is the most that this plan pays to avoid one MWh of loss. Prove "
    "works out how much better any other plan could be.",
    "network": "A bus is a node, and a branch is a line or a transformer. Click one to change "
    "it. Loading is a share of the rating; Price is the cost of one more MWh at a bus; "
    "L-index is how near a bus is to voltage collapse, which is at 1.",
    "dispatch": "The output of each unit and DG, within its limits.",
    "against": "Each point is a best plan; click one to see it. At the knee, neither can be cut "
    "cheaply. Paper's points are the published results.",
    "details": "N-1 takes out each element in turn. A limit binds when it keeps the plan from "
    "being better. Search shows how the algorithm closed in on the plan.",
}


def line(*names: str) -> Component:
    sentences = [OPTIONS[name].help for name in names if name in OPTIONS]
    sentences += [LINES[name] for name in names if name in LINES or name not in OPTIONS]
    return html.P(" ".join(sentences), className="help-line")


def switch() -> Component:
    return html.Div(dcc.Checklist(["Explain this page"], [], id="explain"))


def manual() -> Component:
    guide = html.A("the guide to this page", href="./help/guides/run-a-study")
    glossary = html.A("the glossary", href="./help/glossary")
    words: list[str | Component] = [
        LINES["actions"],
        " For more, see ",
        guide,
        " and ",
        glossary,
        ".",
    ]
    return html.P(words, className="help-line")
