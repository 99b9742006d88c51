"""Finds runs by the words that a user remembers."""

import sqlalchemy as sa

from edgdash.formats.cases import bundled_case, bundled_names
from edgdash.runs.schema import networks, runs

# SQLite reads JSON out of plain text, and PostgreSQL wants a cast first.
_STUDY = sa.type_coerce(
    sa.cast(runs.c.study, sa.Text().with_variant(sa.JSON(), "postgresql")), sa.JSON
)


def newest_first(connection: sa.Connection, text: str) -> list[str]:
    """Ids of the runs that have every word in their id, name, notes, network or variant."""
    listed = "plan", "race", "hosting"  # not their checks
    query = sa.select(runs.c.id).where(runs.c.kind.in_(listed))
    query = query.order_by(runs.c.created_at.desc(), runs.c.id)
    words = text.casefold().split()
    if not words:
        return list(connection.scalars(query))
    described = query.add_columns(
        runs.c.name,
        runs.c.notes,
        sa.func.coalesce(networks.c.name + " " + networks.c.filename, _STUDY["case"].as_string()),
        networks.c.title,
        _STUDY["variant"].as_string(),
    ).select_from(runs.outerjoin(networks, runs.c.network_key == networks.c.key))
    titles = {name: bundled_case(name).title for name in bundled_names()}
    found = []
    # Matched here, since SQLite's LIKE knows upper from lower case in ASCII only.
    for run_id, name, notes, case, title, variant in connection.execute(described):
        known = f"{name} {notes} {case} {title or titles.get(case, '')} {variant}".casefold()
        # A short word such as 30 would turn up in many an id by chance.
        if all(word in known or (len(word) > 5 and run_id.startswith(word)) for word in words):
            found.append(run_id)
    return found
