"""The hashes by which runs share a network, a profile or a front.

All leave out every field that has its default, so a new field with a default changes no key.
Renaming a field of Study or Network, or changing a default, does change them. Stored runs stay
whole even then, since each holds its keys; but to let new runs find their fronts, append
`_renew_front_keys` to the migrations in schema.py once more.
"""

import hashlib
import json
from typing import Any

from pydantic_core import to_json

from edgdash.findings import UNTYPED, Noted
from edgdash.network.model import Network
from edgdash.network.profile import Profile
from edgdash.record import Record
from edgdash.study.study import Study
from edgdash.training.exercises import Exercise


def content_key(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _hashed_fields(record: Record, **chosen: Any) -> dict[str, Any]:
    return _with_plain_notes(record.model_dump(mode="json", exclude_defaults=True, **chosen))


def _with_plain_notes(fields: dict[str, Any]) -> dict[str, Any]:
    """A finding without a kind is hashed as the note that it was, so that old keys stay."""
    hashed: dict[str, Any] = {}
    for name, value in fields.items():
        if name == "findings":
            hashed["notes"] = [
                each["message"] if each["kind"] == UNTYPED else each for each in value
            ]
        elif name != "notes":
            hashed[name] = _with_plain_notes(value) if isinstance(value, dict) else value
    return hashed


def network_key(network: Network) -> str:
    """Links to a network hold this key, so its text and the order of its fields must stay."""
    return content_key(to_json(_hashed_fields(network)).decode())


def profile_key(profile: Profile) -> str:
    return content_key(to_json(_hashed_fields(profile)).decode())


def stored_json(record: Noted) -> str:
    """The text that a network's or a profile's key stands for."""
    return record.model_dump_json(exclude={"notes"}, exclude_defaults=True)


def front_key(study: Study) -> str:
    """The same for all studies that differ only in where on the front they aim, and how."""
    aims = {"weight", "loss_price", "scaling", "algorithm", "seed"}
    physics = _hashed_fields(study.replace(dgs=study.fleet), exclude=aims)
    return content_key(json.dumps(physics, sort_keys=True))


def edition_key(exercise: Exercise) -> str:
    """Changes with whatever decides a score in an exercise file, and not with its texts."""
    scored = _hashed_fields(exercise, include={"study", "free", "only", "full_marks_percent"})
    return content_key(json.dumps(scored | {"free": sorted(exercise.free)}, sort_keys=True))
