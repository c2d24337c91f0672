"""What became of each file that a user added."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from phm_platform.display import Shown, counted
from phm_platform.errors import InputError
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.bookkeeping import RejectedFiles


@dataclass
class Receipt(Shown):
    """What became of each file. A rejected one comes with the reason."""

    added: list[Path] = field(default_factory=list)
    unchanged: list[Path] = field(default_factory=list)
    rejected: dict[Path, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    """Sentences that the user should read: what was replaced, dropped or assumed."""

    def __str__(self) -> str:
        return (
            f"{counted(len(self.added), 'file')} added, {len(self.unchanged)} already there, "
            f"{len(self.rejected)} rejected."
        )


@contextmanager
def taking(receipt: Receipt, store: Store, path: Path) -> Iterator[None]:
    """One transaction for one file. An `InputError` inside rejects it, and is not raised."""
    try:
        with store.transaction():
            clear_rejection(store, path)
            yield
    except InputError as error:
        reject(receipt, store, path, str(error))


def reject(receipt: Receipt, store: Store, path: Path, reason: str) -> None:
    receipt.rejected[path] = reason
    row = {
        "source_file": printable(path.name),
        "reason": printable(reason),
        "source_path": full_path(path),
    }
    with store.transaction():
        clear_rejection(store, path)
        store.insert(RejectedFiles, pd.DataFrame([row]))


def clear_rejection(store: Store, *paths: Path) -> None:
    store.delete(RejectedFiles, source_path=list(map(full_path, paths)))


def full_path(path: Path) -> str:
    return printable(str(path.resolve()))


def printable(text: str) -> str:
    """A file name may hold bytes that are not UTF-8, which no table can store."""
    return text.encode("utf-8", "backslashreplace").decode()


def content_digest(path: Path) -> str:
    """A hash of a file's bytes, or of the names and bytes of a folder's files."""
    try:
        if path.is_dir():
            members = [(p.name, content_digest(p)) for p in sorted(path.iterdir()) if p.is_file()]
            return hashlib.sha256(repr(members).encode()).hexdigest()[:32]
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except OSError as error:
        raise InputError(f"{path.name}: cannot be read: {error.strerror}.") from error
