"""The published results, held open for a server that draws many pages from them."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from phm_platform.pipeline.stages.publication import report_options
from phm_platform.report.blocks import Page, PageKind, page_path
from phm_platform.report.pages import KINDS
from phm_platform.report.queries import Batch, Data, Rows
from phm_platform.report.selection import Options, prepare
from phm_platform.report.units import UNITS, Unit, Units
from phm_platform.settings import load_settings
from phm_platform.warehouse import Home, open_published


class Edition:
    """One published copy, in which every flight has a page. One thread uses it at a time."""

    def __init__(self, home: Home, copy: Path, options: Options) -> None:
        self.copy, self.options = copy, options
        self._db = open_published(home)
        self._db.execute("SET VARIABLE is_served = true")
        prepare(self._db, options._replace(max_flight_pages=sys.maxsize), [])
        listed = [(kind, kind.keys(self._db)) for kind in KINDS]
        self.menu = [entry for kind, keys in listed if (entry := kind.menu_entry(keys))]
        self.pages = {page_path(kind.name, k): (kind, k) for kind, keys in listed for k in keys}

    def rows(self, query: str, *parameters: object) -> Rows:
        return Rows(self._db.sql(query, params=list(parameters) or None).to_arrow_table())

    def data(self, kind: PageKind, key: str) -> Data:
        return Data(Batch(self._db, kind.queries, [key]), key)

    def draw(self, kind: PageKind, key: str) -> Page:
        return kind.draw(self.data(kind, key))

    @cached_property
    def units(self) -> Units:
        return {r.channel: Unit(r.unit, r.scale, r.shift) for r in self.rows(UNITS.sql)}

    def close(self) -> None:
        self._db.close()


class Editions:
    """Lends editions of the newest copy, and lets go of older ones so that they can be deleted."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._idle: list[Edition] = []
        self._lock = threading.Lock()

    @contextmanager
    def newest(self) -> Iterator[Edition | None]:
        """None while nothing is published."""
        if not self._home.database.exists():
            yield None
            return
        wanted = (
            self._home.database.resolve(),
            report_options(load_settings(self._home.settings_file)),
        )
        with self._lock:
            _close([each for each in self._idle if (each.copy, each.options) != wanted], self._idle)
            edition = self._idle.pop() if self._idle else None
        edition = edition or Edition(self._home, *wanted)
        try:
            yield edition
        finally:
            with self._lock:
                self._idle.append(edition)


def _close(outdated: Sequence[Edition], idle: list[Edition]) -> None:
    for edition in outdated:
        idle.remove(edition)
        edition.close()
