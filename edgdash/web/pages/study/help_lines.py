"""A line of help for each control and term. They show while "Explain this page" is on."""

from dash import dcc, html
from dash.development.base_component import Component

LINES = {
    "case": "The network to study: a bundled one, or one that someone has uploaded.",
    "span": "A year chooses one set of sites and sizes, and runs it in every hour of a profile.",
    "year-dgs": "Solar and wind follow the profile; a firm DG can run at any time. Typical costs "
    "are published figures for building and keeping each type, without fuel.",
    "year-switches": "To curtail is to give less than the sun or wind allows. Units' minimum "
    "outputs are relaxed to 0 unless they are kept.",
    "year": "Click any chart to see that hour on the diagram. A duration curve sorts the hours, "
    "worst first. The envelope is the lowest and highest voltage of any bus.",
    "variant": "Basic uses smooth cost curves. Zones keeps units out of the outputs at which they "
    "must not run. Valve-point adds the cost ripple of steam valves.",
    "weight": "How much cost matters against loss, or against what you chose on the trade-off. "
    "Below 1, the plan pays extra to have less of that.",
    "loss_price": "The most that you would pay to avoid one MWh of loss. It replaces the weight.",
    "carbon_price": "What each tonne of emission costs. It becomes part of the plan's cost.",
    "algorithm": "The search method. ICEP+ finds the best plan; the others are for comparison.",
    "rules": "Secure holds every limit. Classic holds unit MW only, as the paper does.",
    "scaling": "Range makes the whole slider matter. Raw adds $/h to MW, so cost dominates.",
    "seed": "Where the search's random choices start. The same seed gives the same plan.",
    "source_voltage": "Whether the plan may move the voltage of the sources, which are the "
    "substations or units that balance the network.",
    "tolerate_existing": "A limit that is broken as given may stay broken, but no further.",
    "voltage_limits": "Lowest:highest, for all buses but held sources. 1 p.u. is nominal voltage.",
    "ratings": "Branch:MVA, with commas between branches. 0 takes a rating away. You can also "
    "click a branch on the diagram.",
    "taps": "Branch:lowest:highest ratio that the plan may choose, then :step if it moves in "
    "steps. You can also click a transformer on the diagram.",
    "shunts": "Bus:least:most MVAr that the plan may choose, then :step if it moves in steps. "
    "You can also click a bus on the diagram.",
    "import_price": "What energy from the sources costs. It gives a feeder without costs a price.",
    "export_price": "What energy earns when it flows back into a source.",
    "export_limit_mw": "The most that may flow back into each source. 0 forbids export.",
    "secure_against": "The plan must hold after any one of these is lost, with no operator action. "
    "All adds the units and DGs to the branches.",
    "emergency_rating": "What a branch may carry after an outage, as a multiple of its rating.",
    "emergency_voltage": "How much further a voltage may go after an outage, on both sides.",
    "except_outages": "Branches, units or DGs whose loss the plan need not survive.",
    "card-ratings": "In MVA at nominal voltage. 0 takes the rating away.",
    "card-taps": "The plan chooses a ratio in this range. Without a step it may choose any.",
    "card-shunts": "The plan chooses the MVAr in this range. A capacitor's are positive.",
    "pin": "A pinned DG can go to this bus only. A forbidden bus gets no DG.",
    "load_scale": "Load scale multiplies every load. A DG is a distributed generator that the "
    "plan places and sizes; a unit is a generator that the network has already.",
    "undo": "The × on a change takes that one back. Undo and Redo go through all your steps.",
    "run": "Run finds the plan, checks it against outages, and traces the trade-off. Cancel "
    "keeps the best plan so far.",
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
    "against": "Choose what to trade cost against. Each point is a best plan; click one to see "
    "it. At the knee, neither can be cut cheaply. Paper's points are the published results.",
    "details": "N-1 takes out each element in turn. A limit binds when it keeps the plan from "
    "being better. Search shows how the algorithm closed in on the plan.",
}


def line(name: str) -> Component:
    return html.P(LINES[name], className="help-line")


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
