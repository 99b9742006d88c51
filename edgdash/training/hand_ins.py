"""Attempts that trainees hand in under a name, and where each trainee stands."""

import secrets
import time
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from edgdash.errors import InputError
from edgdash.record import Record
from edgdash.training.debrief import Debrief, debrief
from edgdash.training.practice import Practice

LONGEST_NAME = 60
_JOINERS = "\u200c\u200d"  # invisible, but Persian and Indic names are spelt with them


class HandIn(Record):
    """Every figure comes from the server's own power flow of `settings`."""

    id: str
    trainee: str
    created_at: float
    settings: dict[str, float]  # by their control's key, in MW, MVAr and p.u.
    score: int | None  # None while a limit is broken
    gap_percent: float | None
    cost: float | None
    loss_mw: float
    limits_broken: int
    costliest_move: str
    saw_optimum: bool  # as the trainee's browser reports it
    number: int = 1  # among this trainee's attempts


class Standing(NamedTuple):
    """One trainee's attempts, oldest first."""

    attempts: list[HandIn]

    @property
    def trainee(self) -> str:
        return self.attempts[0].trainee

    @property
    def best(self) -> HandIn:
        return min(self.attempts, key=_rank)


def _rank(attempt: HandIn) -> tuple[int, float]:
    return attempt.limits_broken, attempt.gap_percent or 0.0


def standings(attempts: Iterable[HandIn]) -> list[Standing]:
    """The best trainee first."""
    by_trainee: dict[str, Standing] = {}
    for attempt in attempts:
        by_trainee.setdefault(trainee_key(attempt.trainee), Standing([])).attempts.append(attempt)
    return sorted(by_trainee.values(), key=lambda standing: _rank(standing.best))


def trainee_name(typed: str) -> str:
    """Without what cannot be seen, so that two names that look alike are alike."""
    name = typed.strip()
    if len(name) <= 10 * LONGEST_NAME:
        hidden = ("Cc", "Cf", "Cs")
        seen = (
            c for c in name if c.isspace() or c in _JOINERS or unicodedata.category(c) not in hidden
        )
        name = unicodedata.normalize("NFC", " ".join("".join(seen).split())).strip(_JOINERS + " ")
    if not name:
        raise InputError("Type your name first, so that the trainer knows whose attempt this is.")
    if len(name) > LONGEST_NAME:
        raise InputError(
            f"A name can have {LONGEST_NAME} characters, not {len(name):,}; shorten it."
        )
    return name


def trainee_key(name: str) -> str:
    return name.casefold()


def marked(
    practice: Practice, typed_name: str, values: Mapping[str, float], saw_optimum: bool = False
) -> tuple[HandIn, Debrief]:
    """Raises InputError for a faulty name, and for settings that have no power flow."""
    trainee = trainee_name(typed_name)
    if (found := debrief(practice, values)) is None:
        raise InputError(f"Not handed in. {practice.attempt(values).fault}")
    hand_in = HandIn(
        id=secrets.token_hex(8),
        trainee=trainee,
        created_at=time.time(),
        settings={each.key: each.nearest(values[each.key]) for each in practice.controls},
        score=found.attempt.score,
        gap_percent=found.attempt.gap_percent,
        cost=found.point.cost,
        loss_mw=found.point.loss_mw,
        limits_broken=len(found.point.violations),
        costliest_move=found.costliest.label if found.costliest else "",
        saw_optimum=saw_optimum,
    )
    return hand_in, found
