"""The hashes by which runs share a network, a profile or a front.

All leave out every field that has its default, so a new field with a default changes no key.
Renaming a field of Study or Network, or changing a default, does change them. Stored runs stay
whole even then, since each holds its keys; but to let new runs find their fronts, append
`_renew_front_keys` to the migrations in schema.py once more.
"""

import hashlib
import json

from edgdash.network.model import Network
from edgdash.network.profile import Profile
from edgdash.study.study import Study
from edgdash.training.exercises import Exercise


def content_key(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def network_key(network: Network) -> str:
    """Links to a network hold this key, so its text and the order of its fields must stay."""
    return content_key(network_json(network))


def network_json(network: Network) -> str:
    return network.model_dump_json(exclude_defaults=True)


def profile_key(profile: Profile) -> str:
    return content_key(profile_json(profile))


def profile_json(profile: Profile) -> str:
    return profile.model_dump_json(exclude_defaults=True)


def front_key(study: Study) -> str:
    """The same for all studies that differ only in where on the front they aim, and how."""
    physics = study.replace(dgs=study.fleet).model_dump(
        mode="json",
        exclude={"weight", "loss_price", "scaling", "algorithm", "seed"},
        exclude_defaults=True,
    )
    return content_key(json.dumps(physics, sort_keys=True))


def edition_key(exercise: Exercise) -> str:
    """Changes with whatever decides a score in an exercise file, and not with its texts."""
    scored = exercise.model_dump(
        mode="json", include={"study", "free", "only", "full_marks_percent"}, exclude_defaults=True
    )
    return content_key(json.dumps(scored | {"free": sorted(exercise.free)}, sort_keys=True))
