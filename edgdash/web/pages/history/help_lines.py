"""A line of help for each control and term on the history, comparison and algorithms pages."""

from dash.development.base_component import Component

from edgdash.web import widgets

LINES = {
    "list": {
        "Search": "finds the runs that have every word in their name, notes, network or variant.",
        "Compare": "sets two to four ticked runs side by side. Clear removes the ticks.",
        "Run": "opens the study again with its plan. A race opens on the Algorithms page.",
        "Variant": "says how units are modelled: with smooth costs, prohibited zones or valves.",
        "Weight": "is how much cost mattered against loss, from 0 (loss alone) to 1 (cost alone). "
        "A price on loss may stand in its place.",
        "What-ifs": "are the changes that the study made to the network.",
        "Status": "says whether the run is waiting, working or over. Details gives the reason.",
        "Cost": "is the money paid for generation in an hour. It holds no charge for loss.",
        "Loss": "is the power that lines and transformers turn into heat.",
    },
    "details": {
        "Open": "shows the run's result.",
        "Clone": "starts a new study with the same inputs, for you to change.",
        "Race algorithms": "tries all four search methods on this study.",
        "Make an exercise": "turns this study into one for trainees.",
        "Name and Notes": "are for you and your colleagues. Save keeps them.",
        "Link to share": "opens this run for anyone who can reach this server.",
        "Delete": "removes the run for everyone, after asking.",
    },
    "import": {"Import": "adds a run that was exported as JSON, from this server or another."},
    "inputs": {
        "A to D": "are the runs, in the order in which you ticked them.",
        "What differed": "lists the inputs that are not the same. Those unlike A's are marked.",
    },
    "totals": {
        "Cost": "is the money paid for generation in an hour. It holds no charge for loss.",
        "Loss": "is the power that lines and transformers turn into heat.",
        "DG total": "is the size of all distributed generators (DGs) together.",
        "▲ and ▼": "show how far a figure lies above or below that of the first run with a plan.",
    },
    "dispatch": {"Dispatch": "is the output of each generating unit (G) in each run."},
    "sites": {"DG sites": "are the buses at which each plan puts a distributed generator."},
    "race": {
        "Network": "is the one on which the search methods compete.",
        "Dispatch variant": "says how units are modelled. Zones and valve points are the harder.",
        "Seeds": "is how often each search is repeated, each time with other random choices.",
        "Run all four": "starts the race. Cancel stops it, and keeps the searches that have ended.",
        "ICEP+": "finishes a short ICEP search with exact optimisation. It is the default.",
        "ICEP, EP and AIS": "are evolutionary searches, as the method's paper describes them.",
    },
    "standings": {
        "Best, Median and Worst": "say how far the seeds ended above the race's best plan. They "
        "are shares of the weighted sum of cost and loss, so they are not money.",
        "Median time": "is how long the middle one of the searches took.",
        "Feasible seeds": "found a plan that holds every limit.",
    },
    "convergence": {
        "Evaluations": "count the candidate plans tried. Lower and further left is better."
    },
    "spread": {
        "Spread": "shows where each seed ended. Marks close together mean a reliable search."
    },
}


def lines(name: str) -> Component:
    return widgets.help_lines(LINES[name])
