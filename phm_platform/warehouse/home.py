"""The folder that holds one fleet, and where each thing is inside it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self


@dataclass(frozen=True)
class Home:
    """A home folder. Building one touches nothing on disk."""

    root: Path

    @classmethod
    def locate(cls, folder: Path | str | None = None) -> Self:
        """The home at `folder`, else at ``$PHM_HOME``, else at ``./phm-home``."""
        chosen = folder or os.environ.get("PHM_HOME") or "phm-home"
        return cls(Path(chosen).expanduser().resolve())

    @property
    def settings_file(self) -> Path:
        return self.root / "phm.toml"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def database(self) -> Path:
        """The link to the newest published copy."""
        return self.root / "phm.duckdb"

    @property
    def report(self) -> Path:
        return self.root / "report"

    @property
    def store(self) -> Path:
        return self.root / "store"

    @property
    def working_database(self) -> Path:
        return self.store / "working.duckdb"

    @property
    def sample_files(self) -> Path:
        return self.store / "files"

    @property
    def copies(self) -> Path:
        return self.root / "published"

    @property
    def dagster(self) -> Path:
        return self.root / "dagster"
