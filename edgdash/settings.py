"""Settings of the dashboard. Each is read from the environment variable `EDGDASH_<NAME>`."""

import difflib
import logging
import os
import re
import sys
from collections.abc import Mapping
from functools import cache
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Any, Literal, Self

from platformdirs import user_data_path
from pydantic import Field, ValidationError, field_validator, model_validator

from edgdash import redis_address
from edgdash.errors import InputError, InputFault
from edgdash.private_folder import private_folder
from edgdash.record import Record, rule_broken

log = logging.getLogger(__name__)
PREFIX = "EDGDASH_"
SHORTEST_PASSWORD = 8
FORKS_SAFELY = hasattr(os, "fork") and sys.platform != "darwin"  # not once its libraries are loaded


def _default_data_dir() -> Path:
    """One that exists is never passed over, or its runs would seem to be gone."""
    usual = user_data_path("edgdash", appauthor=False)
    nearest = next(filter(os.path.exists, (usual, *usual.parents)), usual)
    if nearest == usual or (nearest.is_dir() and os.access(nearest, os.W_OK)):
        return usual
    try:
        return _temporary_data_dir()
    except OSError:
        raise InputError(
            "This user can write to neither a home nor a temporary folder; "
            f"set {PREFIX}DATA_DIR to a folder for the runs."
        ) from None


@cache
def _temporary_data_dir() -> Path:
    folder = private_folder("data")
    log.warning(
        "This user has no home folder to write to, so runs are kept in %s, which the system may "
        "clear. To keep them for good, set %sDATA_DIR.",
        folder,
        PREFIX,
    )
    return folder


class Settings(Record):
    # Storage
    data_dir: Path = Field(default_factory=_default_data_dir)
    database_url: str = Field(default="", repr=False)  # empty for SQLite in the data folder
    redis_url: str = Field(default="", repr=False)  # if set, jobs run on Celery workers

    # Load
    web_workers: int = Field(default=3, ge=1, le=64)
    max_jobs: int = Field(default=min(max(os.cpu_count() or 1, 2), 8), ge=1, le=256)
    max_queue: int = Field(default=50, ge=1, le=10_000)
    time_limit_s: float = Field(default=900, ge=1)
    memory_limit_mb: int = Field(default=2048, ge=100)
    silence_limit_s: float = Field(default=20, ge=2)  # after this a job counts as lost
    start_method: Literal["fork", "spawn"] = "fork" if FORKS_SAFELY else "spawn"

    # Access
    url_prefix: str = "/"
    password: str = Field(default="", repr=False)
    user_header: str = ""
    trusted_proxies: tuple[IPv4Network | IPv6Network, ...] = ()
    allowed_hosts: tuple[str, ...] = ()
    allow_anonymous: bool = False

    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Settings":
        """Raises one InputError for all faulty variables. An empty variable counts as unset."""
        given = {
            name.removeprefix(PREFIX).lower(): value
            for name, value in environment.items()
            if name.startswith(PREFIX) and value
        }
        problems = _misspelt(given.keys() - cls.model_fields.keys())
        try:
            settings = cls.model_validate({n: given[n] for n in given.keys() & cls.model_fields})
        except ValidationError as error:
            problems += [_problem(found) for found in error.errors()]
        if problems:
            raise InputError(problems)
        return settings

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, folder: Path) -> Path:
        try:
            return folder.expanduser().absolute()
        except RuntimeError:
            raise ValueError("must be a full path, since its ~ names no home folder") from None

    @field_validator("database_url")
    @classmethod
    def _postgresql(cls, url: str) -> str:
        if url and not re.match(r"postgres(ql)?(\+psycopg)?://", url):
            raise ValueError("must look like postgresql://user:password@host/database")
        return url and "postgresql+psycopg://" + url.partition("://")[2]

    @field_validator("redis_url")
    @classmethod
    def _redis(cls, url: str) -> str:
        return url and redis_address.completed(url)

    @field_validator("start_method")
    @classmethod
    def _possible(cls, method: str) -> str:
        if method == "fork" and not hasattr(os, "fork"):
            raise ValueError("must be spawn, since this system cannot fork")
        return method

    @field_validator("url_prefix")
    @classmethod
    def _slashed(cls, prefix: str) -> str:
        parts = [part for part in prefix.split("/") if part]
        if not all(re.fullmatch(r"[A-Za-z0-9_~-][A-Za-z0-9_.~-]*", part) for part in parts):
            raise ValueError("must be a plain path, such as /tools/edgdash/")
        return "/".join(["", *parts, ""])

    @field_validator("password")
    @classmethod
    def _long_enough(cls, password: str) -> str:
        if 0 < len(password) < SHORTEST_PASSWORD:
            raise ValueError(f"must have at least {SHORTEST_PASSWORD} characters")
        return password

    @field_validator("user_header")
    @classmethod
    def _header_name(cls, name: str) -> str:
        if not re.fullmatch("[A-Za-z0-9-]*", name):
            raise ValueError("must be a header's name with dashes, such as X-Forwarded-User")
        return name

    @field_validator("trusted_proxies", mode="before")
    @classmethod
    def _networks(cls, given: Any) -> Any:
        try:
            return [ip_network(each, strict=False) for each in _listed(given)]
        except ValueError:
            raise ValueError(
                "must list addresses or ranges, such as 10.0.0.5,10.1.0.0/24"
            ) from None

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _host_names(cls, given: Any) -> Any:
        names = [name.lower() for name in _listed(given)]
        if not all(re.fullmatch(r"\*|[a-z0-9_.-]+|\[[0-9a-f:.]+\]", name) for name in names):
            raise ValueError("must list names without scheme or port, such as grid.example.org")
        return names

    @field_validator("log_level", mode="before")
    @classmethod
    def _lower_case(cls, level: Any) -> Any:
        return str(level).lower()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.user_header and not self.trusted_proxies:
            raise ValueError(
                f"{PREFIX}USER_HEADER needs {PREFIX}TRUSTED_PROXIES, or anyone could send it"
            )
        if self.redis_url and not self.database_url:
            raise ValueError(
                f"{PREFIX}REDIS_URL needs {PREFIX}DATABASE_URL, so that all workers share one store"
            )
        return self

    @property
    def sqlite_file(self) -> Path:
        return self.data_dir / "runs.sqlite"


def _listed(given: Any) -> list[Any]:
    return re.findall(r"[^\s,]+", given) if isinstance(given, str) else list(given)


def _misspelt(unknown: set[str]) -> list[InputFault]:
    """Other variables pass, since compose and Kubernetes set some with the same prefix."""
    return [
        InputFault(
            name, f"{PREFIX}{name.upper()} is no setting; did you mean {PREFIX}{near.upper()}?"
        )
        for name in sorted(unknown)
        for near in difflib.get_close_matches(name, Settings.model_fields, 1, 0.8)
    ]


def _problem(found: Mapping[str, Any]) -> InputFault:
    """Our own checks never repeat the value, which may be a secret."""
    name = str(found["loc"][0]) if found["loc"] else ""
    fault = found["ctx"]["error"] if found["type"] == "value_error" else rule_broken(found)
    return InputFault(name, f"{PREFIX}{name.upper()} {fault}." if name else f"{fault}.")
