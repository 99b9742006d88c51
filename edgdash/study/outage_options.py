"""The options of a secure study: the outages that it leaves out, and what it cannot go with."""

import re
from collections.abc import Iterator

from edgdash.errors import InputFault
from edgdash.study.circuits import Circuits
from edgdash.study.unchecked import UncheckedStudy

_NUMBERED = re.compile(r"\s*(unit|dg)[\s-]*(\d{1,9})\s*", re.IGNORECASE)


def canonical_exceptions(study: UncheckedStudy) -> tuple[tuple[str, ...], list[InputFault]]:
    """Each under the label that the screen gives it, and once."""
    labels, problems, circuits = [], [], Circuits(study.base_network)
    for index, text in enumerate(study.except_outages):
        try:
            labels.append(_label(study, circuits, text))
        except ValueError as error:
            problems.append(InputFault(f"except_outages.{index}", str(error)))
    return tuple(dict.fromkeys(labels)), problems


def _label(study: UncheckedStudy, circuits: Circuits, text: str) -> str:
    if not (parts := _NUMBERED.fullmatch(text)):
        return circuits.in_service(text)[0]
    is_unit, number = parts[1].lower() == "unit", int(parts[2])
    noun, most = ("unit", len(study.base_network.units)) if is_unit else ("DG", len(study.fleet))
    if not 1 <= number <= most:
        raise ValueError(f"There is no {noun} {number} to leave out; the study has {most}.")
    if study.secure_against == "branches":
        raise ValueError(
            f"The study is secured against branches only, so {noun} {number} is left out already; "
            "drop this exception, or secure against all."
        )
    return f"{noun} {number}"


def security_problems(study: UncheckedStudy) -> Iterator[InputFault]:
    if not study.secure_against:
        if study.except_outages:
            yield InputFault(
                "except_outages",
                "Only a secure study has outages to leave out; add --secure-against branches, "
                "or drop the exceptions.",
            )
        return
    if study.rules == "classic":
        yield InputFault(
            "secure_against",
            "Classic rules hold no voltage or rating even before an outage; choose secure rules.",
        )
    if study.algorithm != "icep-plus":
        yield InputFault(
            "algorithm",
            "ICEP, EP and AIS alone cannot hold outages as constraints; leave the algorithm at "
            "icep-plus.",
        )
