"""Knowing that a home is up to date without opening it: nothing has changed since a run said so.

Planning needs every stage and its libraries, which take seconds to import. This needs none.
"""

import json
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from phm_platform.settings import Settings
from phm_platform.warehouse.copies import is_published
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.shipped import shipped

_NAME = "up_to_date.json"
_PASSED_OVER = (_NAME, ".lock", "__pycache__")


def stamp(home: Home, settings: Settings, *, has_leftovers: bool) -> None:
    """Vouch for the home as it is. With `has_leftovers`, only until they are due to be deleted."""
    until = time.time() + settings.storage.grace_period_s if has_leftovers else None
    vouched = {"state": _state(home, settings), "until": until}
    (home.store / _NAME).write_text(json.dumps(vouched), encoding="utf-8")


def unstamp(home: Home) -> None:
    (home.store / _NAME).unlink(missing_ok=True)


def is_stamped(home: Home, settings: Settings) -> bool:
    """Whether a run would find nothing to do. On any doubt, False."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        vouched = json.loads((home.store / _NAME).read_text(encoding="utf-8"))
        is_due = vouched["until"] is not None and time.time() >= vouched["until"]
        return (
            not is_due and is_published(home) and bool(vouched["state"] == _state(home, settings))
        )
    return False


def _state(home: Home, settings: Settings) -> str:
    """A digest of the settings, and the size and age of each file of the home and the program."""
    program = [Path(__file__).parents[2], shipped("sql")]
    files = [
        each for top in [home.store, home.copies, home.report, *program] for each in _walk(top)
    ]
    has_history = (home.dagster / "history").exists()
    others = [str(home.database.resolve()), settings.model_dump_json(), str(has_history)]
    return sha256("\n".join(sorted(files) + others).encode(errors="surrogateescape")).hexdigest()


def _walk(folder: str | Path) -> Iterator[str]:
    with suppress(FileNotFoundError, NotADirectoryError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.endswith(_PASSED_OVER):
                continue
            if entry.is_dir():
                yield from _walk(entry.path)
            else:
                state = entry.stat(follow_symlinks=False)
                yield f"{entry.path} {state.st_size} {state.st_mtime_ns}"
