"""The study that the command line's options describe."""

import argparse
import os
from itertools import cycle
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from edgdash.cli import profile_options
from edgdash.cli.study_options import DG_PREFIX
from edgdash.errors import InputError, InputFault
from edgdash.formats.cases import bundled_names
from edgdash.formats.reading import FileOptions
from edgdash.network.model import Network
from edgdash.network.unit_change import UnitChange
from edgdash.quantities import count
from edgdash.record import input_error
from edgdash.study.dg import DG, TYPICAL_COSTS
from edgdash.study.dg_options import DG_OPTIONS
from edgdash.study.study import Study

TYPICAL = "typical"  # as a capital cost


def described_study(args: argparse.Namespace) -> Study:
    """Raises one InputError for the faults in the DG options, the unit table and the study."""
    given = {name: value for name, value in vars(args).items() if value is not None}
    fields = {name: value for name, value in given.items() if name in Study.model_fields}
    fields["case"] = _case(args)
    fields["profile"] = profile_options.profile_from(args)
    network = Study(case=fields["case"], weight=0, dgs=()).base_network
    problems: list[InputFault] = []
    if "loss_price" in given and given.keys() & {"weight", "scaling"}:
        message = "--loss-price takes the place of --weight and --scaling; give one or the other."
        problems.append(InputFault("loss_price", message))
        del fields["loss_price"]
    if args.command in ("flow", "hosting"):
        fields |= {"weight": 0, "dgs": ()}  # these need neither costs nor DG sites
    elif "dgs" in given or any(name.startswith(DG_PREFIX) for name in given):
        fields["dgs"] = _dgs(given, network, problems)
    if "unit_changes" in given:
        try:
            fields["unit_changes"] = _unit_changes(Path(fields.pop("unit_changes")), network)
        except InputError as error:
            problems += error.problems
            # Do not ask for data that the table may hold.
            fields |= {"weight": 0, "loss_price": None, "variant": "basic"}
            fields |= {"carbon_price": 0, "against": "loss"}
    try:
        study = Study(**fields)
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(problems)
    return study


def _case(args: argparse.Namespace) -> str | Network:
    """A bundled name wins; write ./ieee30 for a file of that name."""
    given = {name: value for name in FileOptions.model_fields if (value := getattr(args, name))}
    given["columns"] = dict(args.columns or ())
    options = FileOptions(**given)
    if args.case in bundled_names():
        options.refuse_all_but((), f"{args.case} is a bundled case")
        return str(args.case)
    if not os.path.lexists(args.case):
        raise InputError(
            f"There is no case or file '{args.case}'; give the path of a network file, "
            f"or one of {', '.join(bundled_names())}."
        )
    from edgdash.formats.network_file import load_network

    return load_network(args.case, **options.given())


def _dgs(
    given: dict[str, Any], network: Network, problems: list[InputFault]
) -> list[dict[str, Any]]:
    caps = network.default_dg_mw
    if "dgs" in given:
        caps = () if given["dgs"].strip().lower() == "none" else given["dgs"].split(",")
    dgs: list[dict[str, Any]] = [{"cap_mw": cap} for cap in caps]
    has = f"the study has {count(len(dgs), 'DG')}"
    for field, option in DG_OPTIONS.items():
        if field == "buses" or (text := given.get(DG_PREFIX + field)) is None:
            continue
        values = [value.strip() for value in text.split(",")]
        if not dgs or len(values) not in (1, len(dgs)):
            fix = "give one for all or one for each" if dgs else "add some with --dg"
            message = f"{option.flag} gives {count(len(values), 'value')} but {has}; {fix}."
            problems.append(InputFault("dgs", message))
            continue
        if len(values) == 1:  # a fault in a shared value is told once, not for each DG
            try:
                DG.model_validate(_with_typical_costs({"cap_mw": 1, field: values[0]}))
            except ValidationError as error:
                problems += input_error(error).problems
                continue
        for dg, value in zip(dgs, cycle(values)):
            dg[field] = value
    for number, buses in given.get(f"{DG_PREFIX}buses", ()):
        if 1 <= number <= len(dgs):
            dgs[number - 1].setdefault("buses", []).extend(buses)
        else:
            message = f"--dg-buses names DG {number} but {has}; count from 1 in the order of --dg."
            problems.append(InputFault("dgs", message))
    return [_with_typical_costs(dg) for dg in dgs]


def _unit_changes(path: Path, network: Network) -> tuple[UnitChange, ...]:
    from edgdash.formats.tables.rows import MAX_BYTES
    from edgdash.formats.tables.unit_table import read_unit_table

    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the unit table '{path}': {error.strerror}.") from None
    return read_unit_table(data, path.name, network)


def _with_typical_costs(dg: dict[str, Any]) -> dict[str, Any]:
    if dg.get("capital_cost") != TYPICAL:
        return dg
    capital_cost, upkeep = TYPICAL_COSTS.get(dg.get("type", "firm"), (0, 0))
    return {"upkeep": upkeep} | dg | {"capital_cost": capital_cost}
