"""What every call of the client shares: the home, and the way to open it."""

import os
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Self

from phm_platform.errors import InputError, PhmError
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.warehouse.home import Home

if TYPE_CHECKING:
    from phm_platform.settings import Settings
    from phm_platform.warehouse.store import Store

AnyPath = str | os.PathLike[str]
Paths = AnyPath | Iterable[AnyPath]


class Calls:
    def __init__(self, home: AnyPath | None = None) -> None:
        self._home = Home.locate(None if home is None else Path(home))
        self._progress = Progress()

    @property
    def home(self) -> Path:
        """The home's folder."""
        return self._home.root

    def __repr__(self) -> str:
        return f"phm_platform.connect({str(self.home)!r})"

    @classmethod
    def _reporting(cls, home: AnyPath | None, progress: Progress) -> Self:
        """A client that tells `progress` how its work goes, for the commands and the workbench."""
        client = cls(home)
        client._progress = progress
        return client

    def _settings(self) -> "Settings":
        from phm_platform.settings import load_settings

        return load_settings(self._home.settings_file)

    def _writing(self) -> AbstractContextManager[tuple["Store", "Settings"]]:
        """The store under the home's lock. The home is created if need be."""
        from phm_platform.pipeline.runner.homes import open_home

        return open_home(self._home, self._progress)

    def _existing_store(self) -> "Store":
        """The store of a home that has one: asking a question never creates a home."""
        from phm_platform.warehouse.attaching import require_database
        from phm_platform.warehouse.store import Store

        require_database(self._home)
        if not self._home.working_database.exists():
            raise PhmError(f"Nothing is in {self.home} yet: use `phm run FOLDER` or `phm demo`.")
        return Store(self._home)


def existing_paths(paths: Paths, *, folders: bool = True) -> list[Path]:
    """One path or several, as a list. Each must exist, and be a file unless `folders`."""
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    found = [Path(path).expanduser() for path in listed]
    for path in found:
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        if path.is_dir() and not folders:
            raise InputError(f"{path} is a folder: name its files.")
    return found


def listed_names(names: str | Iterable[str]) -> list[str]:
    """One name or several, as a list without repeats."""
    return [names] if isinstance(names, str) else list(dict.fromkeys(names))
