"""Settings of the dashboard, read from `EDGDASH_*` environment variables."""

import os
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path


@dataclass(frozen=True)
class Settings:
    data_dir: Path

    @classmethod
    def from_environment(cls) -> "Settings":
        folder = os.environ.get("EDGDASH_DATA_DIR") or user_data_path("edgdash", appauthor=False)
        return cls(data_dir=Path(folder).expanduser().absolute())

    @property
    def database_url(self) -> str:
        return f"sqlite:///{self.data_dir / 'runs.sqlite'}"
