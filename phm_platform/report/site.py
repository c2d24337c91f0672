"""Writing the report's folder: which pages there are, which are out of date, and their files."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING
from zlib import crc32

from filelock import FileLock

from phm_platform.errors import UsageError
from phm_platform.report.blocks import PageKind, page_path
from phm_platform.report.pages import KINDS
from phm_platform.report.queries import Batch, Data, hash_rows
from phm_platform.report.rendering import ASSETS, render
from phm_platform.report.selection import Options, list_sample_files, prepare
from phm_platform.warehouse import Home, open_published
from phm_platform.warehouse.attaching import suit_threads
from phm_platform.warehouse.digests import digest

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

SHARED_FILES = {
    "assets/report.css": ASSETS / "report.css",
    "assets/report.js": ASSETS / "report.js",
    "assets/plotly.min.js": files("plotly") / "package_data" / "plotly.min.js",
}


@dataclass(frozen=True)
class Written:
    index: Path
    n_pages: int
    n_drawn: int


class _Folder:
    """The report's files, and a manifest of what each was drawn from."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._manifest = root / "manifest.json"
        self.fingerprints: dict[str, str] = {}
        self.requested: list[str] = []
        with suppress(FileNotFoundError, ValueError, TypeError, KeyError):
            stored = json.loads(self._manifest.read_text(encoding="utf-8"))
            self.fingerprints, self.requested = dict(stored["files"]), list(stored["requested"])

    def is_current(self, path: str, fingerprint: str) -> bool:
        return self.fingerprints.get(path) == fingerprint and (self.root / path).exists()

    def write(self, path: str, content: bytes, fingerprint: str) -> None:
        self._replace(self.root / path, content)
        self.fingerprints[path] = fingerprint

    def keep_only(self, paths: set[str]) -> None:
        """Delete the pages of what is gone. Other files in the folder are the user's."""
        for kind in KINDS:
            pattern = f"{kind.name}/*{'[0-9a-f]' * 8}.html"
            for file in [*self.root.glob(pattern), self.root / page_path(kind.name)]:
                if file.relative_to(self.root).as_posix() not in paths:
                    file.unlink(missing_ok=True)
        self.fingerprints = {path: self.fingerprints[path] for path in sorted(paths)}

    def save(self, *, is_vouched_for: bool = True) -> None:
        stored = {"files": self.fingerprints if is_vouched_for else {}, "requested": self.requested}
        self._replace(self._manifest, json.dumps(stored, indent=1).encode())

    def _replace(self, file: Path, content: bytes) -> None:
        file.parent.mkdir(exist_ok=True)
        draft = self.root / ".draft"
        draft.write_bytes(content)
        draft.replace(file)


def write_report(home: Home, options: Options, flight_ids: Iterable[str] = ()) -> Written:
    """Bring the report up to date with the published database.

    The flights of `flight_ids` get a page, now and in later reports.
    """
    with open_published(home):  # a home without results gets no folder
        home.report.mkdir(exist_ok=True)
    with FileLock(home.report / ".lock"), open_published(home) as db, _few_threads(db, home):
        folder = _Folder(home.report)
        known = {key for (key,) in db.execute("SELECT flight_id FROM flights").fetchall()}
        if unknown := sorted(set(flight_ids) - known):
            raise UsageError(f"No flight is called {unknown[0]!r}; the table flights lists them.")
        folder.requested = sorted(known & {*folder.requested, *flight_ids})
        prepare(db, options, folder.requested)
        list_sample_files(db)
        folder.save(is_vouched_for=False)  # if killed from here on, everything is redrawn

        for path, source in SHARED_FILES.items():
            content = source.read_bytes()
            if not folder.is_current(path, checksum := str(crc32(content))):
                folder.write(path, content, checksum)
        listed = [(kind, kind.keys(db)) for kind in KINDS]
        menu = [entry for kind, keys in listed if (entry := kind.menu_entry(keys))]
        pages = dict(page for each in listed for page in _update(db, folder, *each, menu))
        folder.keep_only({*pages, *SHARED_FILES})
        folder.save()
    return Written(home.report / page_path("index"), len(pages), sum(pages.values()))


@contextmanager
def _few_threads(db: "DuckDBPyConnection", home: Home) -> Iterator[None]:
    """The setting is shared with the caller's own connections, so it is put back."""
    [(n_threads,)] = db.execute("SELECT current_setting('threads')").fetchall()
    suit_threads(db, home.database)
    try:
        yield
    finally:
        db.execute(f"SET threads = {n_threads}")


def is_written(home: Home) -> bool:
    """Whether a report was attempted, and none of its files has been deleted since."""
    paths = ["manifest.json", *_Folder(home.report).fingerprints]
    return all((home.report / path).exists() for path in paths)


def _update(
    db: "DuckDBPyConnection",
    folder: _Folder,
    kind: PageKind,
    keys: list[str],
    menu: list[tuple[str, str]],
) -> Iterator[tuple[str, bool]]:
    """Draw the out-of-date pages of a kind. Yields every path, and whether it was drawn."""
    stale = {}
    for key, hashes in (hash_rows(db, kind.queries, keys) if keys else {}).items():
        path, fingerprint = page_path(kind.name, key), digest(_code_version(), menu, hashes)
        if not folder.is_current(path, fingerprint):
            stale[key] = path, fingerprint
        yield path, key in stale
    for start in range(0, len(stale), kind.batch_size):
        some = list(stale)[start : start + kind.batch_size]
        batch = Batch(db, kind.queries, some)
        for key in some:
            path, fingerprint = stale[key]
            text = render(kind.draw(Data(batch, key)), path, menu)
            folder.write(path, text.encode(), fingerprint)


@cache
def _code_version() -> int:
    """Changes with this package, so that an upgrade redraws every page."""
    here = Path(__file__).parent
    sources = sorted([*here.rglob("*.py"), *here.rglob("*.html")])
    return crc32(b"".join(source.read_bytes() for source in sources))
