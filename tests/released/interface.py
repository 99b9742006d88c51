"""Describes the public interface of whichever edgdash is imported, as one flat table of facts.

A later edgdash may add facts, but must keep each one that a release has recorded.
"""

import argparse
import dataclasses
import inspect
import io
import json
from contextlib import redirect_stderr, redirect_stdout
from typing import Literal, get_args, get_origin, get_type_hints

from pydantic import BaseModel

import edgdash
from edgdash.cli import main
from edgdash.cli.options import parser, study_from
from edgdash.settings import Settings
from edgdash.web.app import PAGES, create_app

MACHINE_DEPENDENT = ("data_dir", "max_jobs")
STUDY_COMMANDS = [
    "solve ieee30",
    "front ieee57",
    "flow ieee118",
    "solve case33bw --weight 0 --dg none",
    "solve ieee30 --variant zones --weight 0.7 --scaling raw --rules classic --algorithm ep "
    "--seed 3 --load-scale 1.1 --add-load 7:20:5 --add-load 8:2 --outage 6-2 --unit-outage 6 "
    "--dg 5,10 --dg-power-factor 0.9 --dg-price 1,2 --dg-buses 2:7,30 --no-dg-at 3,4",
    "solve ieee30 --secure-against all --except-outage 28-27 --emergency-rating 1.2 "
    "--emergency-voltage 0.05 --loss-price 40 --tolerate-existing --voltage-limits 0.94:1.08",
    "solve case33bw --profile year --dg 2 --dg-type solar --dg-annual-cost 90 --import-price 80 "
    "--export-price 30 --export-limit 1 --no-curtailment --keep-minimums",
    "hosting case33bw --source-voltage free --rating 1-2:6",
]
JSON_COMMANDS = {
    "solve": "solve --weight 1 --dg 10 --prove --prove-seconds 1 --n-1",
    "front": "front --dg none --rules classic",
    "flow": "flow --load-scale 1.6",
    "failure": "solve --weight 1 --dg none --outage 2-3",
    "secure": "solve --weight 1 --load-scale 0.75 --secure-against branches --emergency-rating 1.1",
    "unsecurable": "solve --weight 1 --dg none --secure-against branches --suggest",
    "year": "solve --weight 1 --dg 20 --dg-type solar --dg-annual-cost 10 --profile PERIODS",
    "hosting": "hosting",
}


def python_names():
    for name in edgdash.__all__:
        thing = getattr(edgdash, name)
        yield name, "class" if inspect.isclass(thing) else "function"
        if not inspect.isclass(thing):
            yield from _signature(name, thing)
            continue
        for base in thing.__mro__[1:]:
            if base.__name__ in (*edgdash.__all__, "Exception"):
                yield f"{name} is a {base.__name__}", True
        if issubclass(thing, BaseModel):
            yield from _fields(name, thing)
        elif inspect.isfunction(thing.__init__):
            yield from _signature(name, thing)
        if dataclasses.is_dataclass(thing):
            yield from ((f"{name}.{field.name}", "field") for field in dataclasses.fields(thing))
        for member in set(dir(thing)) - {*dir(BaseModel), *dir(Exception)}:
            if not member.startswith("_"):
                found = getattr(thing, member)
                yield f"{name}.{member} exists", "method" if callable(found) else "attribute"
                if callable(found):
                    yield from _signature(f"{name}.{member}", found)
    for error in (edgdash.InputError("Why."), edgdash.NoPlanError("Why.")):
        yield from ((f"{type(error).__name__}().{name}", "attribute") for name in vars(error))


def _signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"{name} requires", [each.name for each in parameters if each.default is each.empty]
    for at, each in enumerate(parameters):
        place = at if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.description
        default = "no default" if each.default is each.empty else repr(each.default)
        yield f"{name}({each.name})", f"{place}, {default}"


def _fields(path, record):
    """Records inside records go by their path, since their own names are internal."""
    for name, field in record.model_fields.items():
        yield f"{path}.{name}", "field"
        if not field.is_required():
            yield f"{path}.{name} default", repr(field.get_default(call_default_factory=True))
        yield from _inside(f"{path}.{name}", field.annotation)
    for name, field in record.model_computed_fields.items():  # read and written like the others
        yield f"{path}.{name}", "field"
        yield f"{path}.{name} default", repr(getattr(record.model_construct(), name))
        yield from _inside(f"{path}.{name}", get_type_hints(field.wrapped_property.fget)["return"])
    if path.split(".")[0] in ("Study", "DG", "LoadChange", "UnitChange", "Network"):
        needed = [name for name, field in record.model_fields.items() if field.is_required()]
        yield from ((f"{path} requires {name}", True) for name in needed)


def _inside(path, annotation):
    if get_origin(annotation) is Literal:
        yield from ((f"{path} can be {value}", True) for value in get_args(annotation))
    elif annotation is str:
        yield f"{path} can be any text", True
    elif get_origin(annotation):
        for part in get_args(annotation):
            yield from _inside(path, part)
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        if annotation.__name__ in edgdash.__all__:
            yield f"{path} holds {annotation.__name__}", True
        else:
            yield from _fields(path, annotation)


def flags():
    yield from _flags("edgdash", parser())
    for line in STUDY_COMMANDS:
        study = study_from(parser().parse_args(line.split()))
        fields = study.model_dump(
            mode="json", exclude={"profile": {"load", "solar", "wind", "notes"}}
        )
        yield from leaves(f"edgdash {line}: study", fields)


def _flags(name, command):
    for action in command._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, inner in action.choices.items():
                yield from _flags(f"{name} {word}", inner)
            continue
        for flag in action.option_strings or [action.metavar]:
            yield f"{name} {flag}", f"nargs {action.nargs}, default {action.default!r}"
            yield from ((f"{name} {flag} {choice}", True) for choice in action.choices or ())


def settings():
    for name, value in Settings.from_environment({}):
        yield f"EDGDASH_{name.upper()}", "by machine" if name in MACHINE_DEPENDENT else repr(value)


def routes(data_dir):
    server = create_app(Settings(data_dir=data_dir, password="long enough")).server
    for rule in server.url_map.iter_rules():
        if not rule.rule.startswith(("/_", "/static")):  # Dash's and Flask's own
            yield from ((f"{method} {rule.rule}", True) for method in rule.methods)
    for path in ("/healthz", "/readyz"):
        answer = server.test_client().get(path)
        yield f"{path} status", answer.status_code
        yield from leaves(path, answer.json)
    yield from ((f"page /{name}", True) for name in PAGES)


def json_fields(network_file, profile_file, names=JSON_COMMANDS):
    """What the commands really print: each field's place and JSON type, and the exit status."""
    for name in names:
        command, *options = JSON_COMMANDS[name].split()
        options = [str(profile_file) if word == "PERIODS" else word for word in options]
        with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()):
            status = main([command, str(network_file), "--json", *options])
        yield f"{name} exit status", status
        yield from _types(name, json.loads(printed.getvalue()))


def _types(path, value):
    yield path, "field"
    if value is not None:
        yield f"{path} is", "number" if type(value) in (int, float) else type(value).__name__
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _types(f"{path}.{name}", part)
    elif isinstance(value, list):
        for part in value:
            yield from _types(f"{path}[]", part)


def leaves(path, value):
    """Every value in a JSON document by its path, and the length of every list."""
    if isinstance(value, dict):
        for name, part in value.items():
            yield from leaves(f"{path}.{name}", part)
    elif isinstance(value, list):
        yield f"{path} length", len(value)
        for at, part in enumerate(value):
            yield from leaves(f"{path}[{at}]", part)
    else:
        yield path, value
