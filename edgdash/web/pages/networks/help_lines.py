"""A line of help for each control and term on the networks page."""

from dash.development.base_component import Component

from edgdash.web import widgets

LINES = {
    "upload": {
        "Uploading": "reads and checks the file. Nothing in it is run as a program.",
        "The template": "is a small feeder as a table of lines and loads, for you to fill in.",
    },
    "stored": {
        "A network's name": "shows again what was read from its file.",
        "Study": "opens a new study of that network.",
        "Remove": "takes it off this list for everyone. Runs on it still open.",
    },
    "understood": {
        "Each list": "says what a column was taken for, above its first cells.",
        "Base voltage and base power": "turn ohms and kW into per-unit figures.",
        "Power factor": "gives the reactive load, where the file has only kW or kVA.",
        "Source buses": "are where the network is fed.",
        "Read again": "reads the same file with your corrections, in place of this reading.",
    },
    "counts": {
        "The unit table": "is a spreadsheet of the units' limits and costs, to edit and upload.",
        "A loss-only study": "looks for the least loss, since the file has no costs.",
        "Buses": "are the nodes of the network.",
        "Branches": "are the lines, cables and transformers between them.",
        "Units": "are the generators that it has, and its connections to a larger grid.",
        "Load": "is the demand of all buses, with its reactive part below.",
    },
    "breaches": {
        "As given": "means with the file's own outputs, voltages and taps, before any study.",
        "Tolerating": "lets each of these stay broken, but a plan may not make it worse.",
        "Other limits": "replace those of all buses but held sources. Those on offer are wide "
        "enough for every bus as given.",
    },
    "diagram": {
        "The diagram": "shows the file's own power flow. Red marks a broken limit, and amber or "
        "blue one that is near. Point at anything for its figures."
    },
    "flow": {
        "The power flow": "finds all voltages and flows. Check its loss against your own tool's.",
        "p.u.": "is per unit: 1 p.u. is a bus's nominal voltage.",
    },
    "controls": {
        "A source": "supplies whatever its island needs beyond the other units' output.",
        "Held": "means that no plan moves it.",
        "Free": "means that a plan may move it within this range.",
        "A tap": "sets the ratio of a transformer.",
        "A controller's band": "is a limit, since outside it the controller would undo the plan.",
    },
    "data": {
        "Prohibited zones": "are outputs at which a unit must not run.",
        "Valve points": "are ripples in the cost of a steam unit.",
        "Branch ratings": "are the most that each branch may carry.",
        "DGs": "are the distributed generators that a study places and sizes.",
    },
}


def lines(name: str) -> Component:
    return widgets.help_lines(LINES[name])
