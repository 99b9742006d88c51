"""The run store: the one source of truth about every run."""

import json
import logging
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar, get_args

import sqlalchemy as sa

from edgdash.errors import InputError
from edgdash.network.profile import Profile
from edgdash.record import Record
from edgdash.report.export.subject import LONGEST
from edgdash.runs import finding, networks, profiles, queue, schema
from edgdash.runs.attempts import AttemptStore
from edgdash.runs.database import Database
from edgdash.runs.exercises import ExerciseStore
from edgdash.runs.keys import front_key
from edgdash.runs.networks import NetworkStore
from edgdash.runs.schema import results, runs
from edgdash.runs.stamps import current_fields, stamped
from edgdash.settings import Settings
from edgdash.study.study import Study

log = logging.getLogger(__name__)
Status = Literal["queued", "running", "finished", "cancelled", "failed", "interrupted"]
LIVE = ("queued", "running")
SILENT = "The job was lost: its server stopped, or could not write to the store."
R = TypeVar("R", bound=Record)


@dataclass(frozen=True)
class Run:
    id: str
    kind: str
    status: Status
    reason: str
    name: str
    notes: str
    study_json: str
    options: dict[str, Any]
    front_key: str
    progress: dict[str, Any]
    revision: int  # goes up whenever a result is stored
    cancel_requested: bool
    cost: float | None
    loss_mw: float | None
    created_at: float
    heartbeat_at: float | None
    ended_at: float | None
    network_key: str | None  # None on a bundled case
    profile_key: str | None  # None for one hour, and for the bundled year
    networks: NetworkStore = field(compare=False, repr=False)
    place: int | None = None  # in the queue

    @property
    def live(self) -> bool:
        return self.status in LIVE

    @property
    def settled(self) -> bool:
        """False while more may be stored; a lost job's best plan is recovered afterwards."""
        return self.ended_at is not None

    @property
    def study(self) -> Study:
        return self.networks.study(self.study_json, self.network_key, self.profile_key)

    @property
    def is_year(self) -> bool:
        """Without building the study, which can fail or take long."""
        return bool(self.profile_key or json.loads(self.study_json).get("profile"))

    @property
    def case_key(self) -> str:
        """What pages call the run's network: its bundled name, or its key in the store."""
        return self.network_key or str(self.study.case)


def _insert(connection: sa.Connection, run_id: str, study: Study, **values: Any) -> None:
    own = study.profile if isinstance(study.profile, Profile) else None
    row = runs.insert().values(
        id=run_id,
        **networks.study_columns(connection, study, *["profile"] if own else []),
        profile_key=profiles.keep(connection, own) if own else None,
        front_key=front_key(study),
        created_at=time.time(),
    )
    connection.execute(row.values(**values))


class RunStore:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        database = Database(settings)
        self._reading, self._writing = database.reading, database.writing
        self.profiles = profiles.ProfileStore(database)
        self.networks = NetworkStore(database.reading, database.writing, self.profiles.get)
        self.exercises = ExerciseStore(database, self.networks)
        self.attempts = AttemptStore(database)
        self.queue = queue.Queue(database, settings)

    def check_writable(self) -> None:
        """Raises StoreError unless a write goes all the way to the disk."""
        meta = schema.meta
        with self._writing() as connection:
            connection.execute(meta.delete().where(meta.c.key == "checked_at"))
            connection.execute(meta.insert().values(key="checked_at", value=str(time.time())))

    def secret(self) -> str:
        query = sa.select(schema.meta.c.value).where(schema.meta.c.key == "secret")
        with self._reading() as connection:
            return str(connection.execute(query).scalar_one())

    def submit(self, study: Study, kind: str = "plan", own_id: str = "", **options: Any) -> str:
        """A run that already has `own_id` is replaced if it has ended, and else left as it is."""
        run_id = own_id or secrets.token_hex(8)
        with self._writing() as connection:
            if connection.scalar(sa.select(runs.c.status).where(runs.c.id == run_id)) in LIVE:
                return run_id
            self.queue.check_room(connection)
            connection.execute(runs.delete().where(runs.c.id == run_id))
            connection.execute(results.delete().where(results.c.owner == run_id))
            values = {"kind": kind, "status": "queued", "options": json.dumps(options)}
            # A check shares its parent's front, whose key an earlier release may have made.
            of_parent = sa.select(runs.c.front_key).where(runs.c.id == options.get("parent", ""))
            if key := connection.scalar(of_parent):
                values["front_key"] = key
            _insert(connection, run_id, study, **values)
        log.info("run %s accepted: %s on %a", run_id, kind, study.base_network.name)
        return run_id

    def add_finished(self, study: Study, name: str) -> str:
        """A run that needs no job, for a plan that has been found already."""
        run_id, ended = secrets.token_hex(8), {"status": "finished", "ended_at": time.time()}
        with self._writing() as connection:
            _insert(connection, run_id, study, kind="plan", name=name, **ended)
        return run_id

    def get(self, run_id: str) -> Run | None:
        """The run as it stands. Reading never writes, so it works on a full disk."""
        query = runs.select().where(runs.c.id == schema.storable(str(run_id)))
        with self._reading() as connection:
            if (row := connection.execute(query).mappings().first()) is None:
                return None
            fields: dict[str, Any] = dict(row, networks=self.networks)
            if row["status"] == "queued":
                fields["place"] = queue.place(connection, row["created_at"])
        fields["study_json"] = fields.pop("study")
        # Half as long again, in which a working server has settled the run by itself.
        overdue_at = (row["heartbeat_at"] or 0) + 1.5 * self.settings.silence_limit_s
        if row["status"] == "running" and (
            time.time() > overdue_at or self.queue.locks.is_abandoned(row["id"])
        ):
            fields |= {"status": "interrupted", "reason": SILENT}
        fields["options"] = json.loads(row["options"])
        fields["progress"] = current_fields("Progress", row["progress"])
        return Run(**fields)

    def find(self, text: str, limit: int, offset: int = 0) -> tuple[list[Run], int]:
        """One page of the runs that mention every word of `text`, and how many there are in all."""
        with self._reading() as connection:
            ids = finding.newest_first(connection, text)
        return [run for run in map(self.get, ids[offset : offset + limit]) if run], len(ids)

    def annotate(self, run_id: str, name: str, notes: str) -> bool:
        """False if there is no such run."""
        texts = {"name": name, "notes": notes}
        for part, text in texts.items():
            if len(text) > LONGEST[part]:
                raise InputError(
                    f"A run's {part} can have {LONGEST[part]:,} characters, not {len(text):,}; "
                    "shorten the text and save again."
                )
            texts[part] = schema.storable(text).strip()
        return self._update(run_id, get_args(Status), **texts)

    def delete(self, run_id: str) -> None:
        """A front or an unlisted network goes with its last run. A live job stops soon after."""
        with self._writing() as connection:
            key = connection.scalar(sa.select(runs.c.front_key).where(runs.c.id == run_id))
            if key is None:
                return
            its_checks = runs.c.id.startswith(f"{run_id}-", autoescape=True)
            gone = [run_id, *connection.scalars(sa.select(runs.c.id).where(its_checks))]
            connection.execute(runs.delete().where(runs.c.id.in_(gone)))
            shared = connection.scalar(sa.select(sa.exists().where(runs.c.front_key == key)))
            owners = gone if shared else [*gone, key]
            connection.execute(results.delete().where(results.c.owner.in_(owners)))
            networks.drop_unused(connection)
            profiles.drop_unused(connection)

    def _update(self, run_id: str, statuses: tuple[str, ...], **values: Any) -> bool:
        change = runs.update().where(runs.c.id == run_id, runs.c.status.in_(statuses))
        with self._writing() as connection:
            return connection.execute(change.values(**values)).rowcount == 1

    def claim(self, run_id: str) -> bool:
        """Start a run out of turn. True for exactly one of those who ask."""
        return self._update(run_id, ("queued",), status="running", heartbeat_at=time.time())

    def heartbeat(self, run_id: str, progress: Mapping[str, Any] | None = None) -> None:
        news = {} if progress is None else {"progress": stamped(json.dumps(progress))}
        self._update(run_id, ("running",), heartbeat_at=time.time(), **news)

    def cancel(self, run_id: str) -> None:
        never_ran = {"status": "cancelled", "reason": "Cancelled before it started."}
        if not self._update(run_id, ("queued",), ended_at=time.time(), **never_ran):
            self._update(run_id, ("running",), cancel_requested=True)

    def end(self, run_id: str, status: Status, reason: str = "") -> None:
        ended = {"status": status, "reason": schema.storable(reason), "ended_at": time.time()}
        if self._update(run_id, LIVE, **ended):
            log.info("run %s %s%s", run_id, status, f": {reason!a}" if reason else "")

    def save(
        self, run_id: str, documents: Mapping[str, Record], owner: str = "", **summary: Any
    ) -> None:
        """Store results together, under the run unless another owner is named."""
        owner = owner or run_id
        rows = [
            {"owner": owner, "name": name, "body": stamped(document.model_dump_json())}
            for name, document in documents.items()
        ]
        # A job that was given up for lost may come back, and must not replace a final result.
        open_to_results = runs.c.ended_at.is_(None) | (runs.c.revision == 0)
        bump = runs.update().where(runs.c.id == run_id, open_to_results)
        bump = bump.values(revision=runs.c.revision + 1, **summary)
        with self._writing() as connection:
            if connection.execute(bump).rowcount:  # else it has ended or been deleted
                mine = results.c.owner == owner, results.c.name.in_(documents)
                connection.execute(results.delete().where(*mine))
                connection.execute(results.insert(), rows)

    def load(self, owner: str, name: str, kind: type[R]) -> R | None:
        query = sa.select(results.c.body).where(results.c.owner == owner, results.c.name == name)
        with self._reading() as connection:
            body = connection.execute(query).scalar()
        return None if body is None else kind.model_validate(current_fields(kind.__name__, body))
