"""The networks that a picker offers."""

from collections import Counter

from edgdash.formats.cases import bundled_case, bundled_names
from edgdash.runs.store import RunStore


def network_choices(store: RunStore) -> dict[str, str]:
    """Titles by bundled name or key. Uploads that share a title get the start of their key."""
    bundled = {name: bundled_case(name).title for name in bundled_names()}
    uploaded = {entry.key: entry.title for entry in store.networks.listed()}
    uses = Counter([*bundled.values(), *uploaded.values()])
    return bundled | {
        key: f"{title} ({key[:6]})" if uses[title] > 1 else title for key, title in uploaded.items()
    }
