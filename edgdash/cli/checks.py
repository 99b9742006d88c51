"""The checks that `solve` and `front` can add to a plan."""

import argparse
from collections.abc import Iterator
from typing import Any, NamedTuple

import edgdash
from edgdash.cli import summary
from edgdash.findings import Finding
from edgdash.report import outage_wording, proof_wording
from edgdash.search.progress import OnProgress
from edgdash.study.bound import claim
from edgdash.study.plan import NoPlanError, Plan
from edgdash.study.screen import Screen
from edgdash.study.study import Study


class Checked(NamedTuple):
    fields: dict[str, Any]  # for the JSON
    text: str  # for the summary
    line: str  # for the summary of a front
    screen: Screen | None = None


def run(args: argparse.Namespace, study: Study, plan: Plan, show: OnProgress) -> Iterator[Checked]:
    if args.prove:
        bound = edgdash.prove(study, plan, args.prove_seconds, show)
        text = summary.listing("Proof:", proof_wording.sentences(study, bound))
        yield Checked({"bound": bound.model_dump()}, text, claim(bound))
    if args.n_1:
        found = edgdash.screen(study, plan, show)
        listed = [each.model_dump() for each in found.contingencies]
        line = " ".join(outage_wording.verdict(found))
        yield Checked({"contingencies": listed}, summary.outages(study, plan, found), line, found)


def plan_despite(
    failure: NoPlanError, args: argparse.Namespace, study: Study, show: OnProgress
) -> Plan:
    """With --prove, a plan that the search missed. Else the failure, with what has been proven."""
    if not args.prove or failure.proven:
        raise failure
    bound = edgdash.prove(study, None, args.prove_seconds, show)
    if bound.better:
        note = "The search found no plan; the proof found this one, for the weight in raw scaling."
        plan, finding = bound.better, Finding(kind="found-by-proof", message=note)
        return plan.replace(notes=(*plan.notes, note), findings=(*plan.findings, finding))
    if not bound.infeasible:
        raise NoPlanError(f"{failure} The proof could not settle it either.", failure.closest)
    worst = failure.closest.violations[:3] if failure.closest else ()
    reasons = ["In the closest case found:", *(breach.message for breach in worst)] if worst else []
    raise NoPlanError(" ".join([claim(bound), *reasons]), failure.closest, proven=True)
