"""Opening a home for writing."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from phm_platform.errors import PhmError
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.settings import Settings, load_settings
from phm_platform.settings.template import settings_template
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.shipped import shipped

if TYPE_CHECKING:
    from phm_platform.warehouse.store import Store


def create_home(home: Home) -> None:
    """Create whatever a home lacks. What is there is left as it is."""
    if home.store.exists() and not os.access(home.store, os.W_OK):
        raise PhmError(f"{home.root} is read-only: it can be queried, but not changed.")
    try:
        for folder in (home.inbox, home.store, home.dagster):
            folder.mkdir(parents=True, exist_ok=True)
        if not home.settings_file.exists():
            _write_whole(home.settings_file, settings_template())
        if not (instance_file := home.dagster / "dagster.yaml").exists():
            _write_whole(instance_file, shipped("dagster.yaml").read_text(encoding="utf-8"))
    except OSError as error:
        raise PhmError(f"Cannot use {home.root} as a home: {error.strerror}.") from error


def home_lock(home: Home) -> FileLock:
    """Held by whatever changes a home. Re-entrant; the system frees it if its holder dies."""
    return FileLock(home.store / "home.lock", is_singleton=True)


@contextmanager
def hold_home(home: Home, progress: Progress | None = None) -> Iterator[Settings]:
    """Create the home if need be, and hold its lock: one writer at a time, and the others wait."""
    settings = load_settings(home.settings_file)
    create_home(home)
    lock = home_lock(home)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        (progress or Progress()).note(f"Waiting for another run in {home.root} to end.")
        lock.acquire()
    try:
        yield settings
    finally:
        lock.release()


@contextmanager
def open_home(home: Home, progress: Progress | None = None) -> Iterator[tuple["Store", Settings]]:
    """`hold_home`, with the store."""
    from phm_platform.warehouse.store import Store

    with hold_home(home, progress) as settings:
        yield Store(home), settings


def _write_whole(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)
