"""A class's results as tables, the same on the page and in spreadsheets."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime
from statistics import median
from typing import Any

from edgdash.quantities import count
from edgdash.report.export.spreadsheets import inert, workbook
from edgdash.report.tables import Column, Table
from edgdash.training.hand_ins import HandIn, standings
from edgdash.training.practice import Practice

_MEASURES = {
    "outputs": "MW",
    "dg-sizes": "MW",
    "shunts": "MVAr",
    "set-points": "p.u.",
    "taps": "p.u.",
}
_NO_LONGER_TEXT = re.compile(r"[\d.(#$€£]|(true|false)$", re.IGNORECASE)  # such as the name 007
OUTDATED = "Handed in before the exercise's file changed"


@dataclass(frozen=True)
class ClassResults:
    practice: Practice
    attempts: list[HandIn]
    outdated: list[HandIn]  # scored on an earlier edition, so they count in no standing


def summary(attempts: list[HandIn]) -> list[str]:
    """It names nobody, so that it can be shown to the class."""
    bests = [standing.best for standing in standings(attempts)]
    if not bests:
        return ["Nobody has handed in yet."]
    lines = [f"{count(len(bests), 'trainee')} handed in {count(len(attempts), 'attempt')}."]
    if scores := [best.score for best in bests if best.score is not None]:
        lines.append(f"The best score is {max(scores)}, and the median best is {median(scores):g}.")
    if unscored := len(bests) - len(scores):
        lines.append(f"{count(unscored, 'trainee')} broke a limit in every attempt.")
    if moves := Counter(each.costliest_move for each in attempts if each.costliest_move):
        [(move, times)] = moves.most_common(1)
        lines.append(f"The costliest move was most often {move}, in {count(times, 'attempt')}.")
    return lines


def _when(attempt: HandIn) -> str:
    return f"{datetime.fromtimestamp(attempt.created_at, UTC):%Y-%m-%d %H:%M:%S} UTC"


def _figures(attempt: HandIn) -> dict[str, Any]:
    seen = {"saw_optimum": "Yes" if attempt.saw_optimum else "No", "when": _when(attempt)}
    return attempt.model_dump(exclude={"settings"}) | seen


_FIGURES = [
    Column("gap_percent", "Above the optimum, %", 3),
    Column("cost", "Cost, $/h", 2),
    Column("loss_mw", "Loss, MW", 4),
    Column("limits_broken", "Limits broken", 0),
    Column("costliest_move", "Costliest move"),
    Column("saw_optimum", "Optimum shown first"),
    Column("when", "Handed in"),
]


def trainee_table(results: ClassResults) -> Table:
    """The figures are those of each trainee's best attempt."""
    columns = [
        Column("trainee", "Trainee"),
        Column("attempts", "Attempts", 0),
        Column("first_score", "First score", 0),
        Column("score", "Best score", 0),
    ]
    rows = [
        _figures(own.best)
        | {
            "trainee": own.trainee,
            "attempts": len(own.attempts),
            "first_score": own.attempts[0].score,
        }
        for own in standings(results.attempts)
    ]
    return Table([*columns, *_FIGURES], rows)


def attempt_table(results: ClassResults) -> Table:
    """Every attempt with its settings, oldest first."""
    first = [
        Column("trainee", "Trainee"),
        Column("number", "Attempt", 0),
        Column("score", "Score", 0),
    ]
    settings = [
        Column(c.key, c.label, 0)
        if c.buses
        else Column(c.key, f"{c.label}, {_MEASURES[c.kind]}", 4)
        for c in results.practice.controls
    ]
    rows = [
        _figures(attempt)
        | {column.key: attempt.settings.get(column.key) for column in settings}
        | {"remark": remark}
        for attempts, remark in ((results.outdated, OUTDATED), (results.attempts, ""))
        for attempt in attempts
    ]
    return Table([*first, *_FIGURES, *settings, Column("remark", "Remark")], rows)


def _exercise_table(practice: Practice) -> Table:
    network = practice.problem.grid.network
    facts = {
        "Title": practice.exercise.title,
        "Goal": practice.exercise.goal,
        "Network": network.title or network.name,
        "Full marks within, %": practice.exercise.full_marks_percent,
        "Cost of the optimum, $/h": practice.optimum.cost,
        "Loss of the optimum, MW": practice.optimum.loss_mw,
    }
    rows = [{"fact": fact, "value": value} for fact, value in facts.items()]
    return Table([Column("fact", "Exercise"), Column("value", "Value")], rows)


def write_excel(results: ClassResults) -> bytes:
    tables = {"Trainees": trainee_table(results), "Attempts": attempt_table(results)}
    return workbook(tables | {"Exercise": _exercise_table(results.practice)})


def write_csv(results: ClassResults) -> bytes:
    """One row for each attempt."""
    table, text = attempt_table(results), io.StringIO()
    writer = csv.writer(text)
    writer.writerow(column.title for column in table.columns)
    writer.writerows([_cell(row[column.key]) for column in table.columns] for row in table.rows)
    return text.getvalue().encode("utf-8-sig")


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = inert(value)
    return f"'{text}" if _NO_LONGER_TEXT.match(text) else text
