"""What a page is made of. The template has a macro for each kind of block, and escapes all text."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

from phm_platform.report.charts import Spec
from phm_platform.report.queries import Data, Query
from phm_platform.report.wording import number
from phm_platform.warehouse.digests import digest

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

Tone = Literal["", "alarm", "watch", "good", "quiet"]

_LONGEST_ID = 36


class Cell(NamedTuple):
    text: str
    order: float | None = None
    """What it sorts by, if not its text."""
    href: str = ""
    """From the report's folder."""
    tone: Tone = ""
    tip: str = ""


class Tile(NamedTuple):
    label: str
    value: str
    note: str = ""
    tone: Tone = ""
    href: str = ""


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell | str | float | None]]
    caption: str = ""
    is_plain: bool = False
    """Whether it is read whole, and so needs no search box and no scrolling."""

    def __bool__(self) -> bool:
        return bool(self.rows)

    @property
    def cells(self) -> list[list[Cell]]:
        return [[*map(_as_cell, row)] for row in self.rows]

    @property
    def shown(self) -> list[tuple[int, str]]:
        """The columns that are not empty, each with its style: number, prose or neither."""
        styles = []
        for index, column in enumerate(zip(*self.rows, strict=True)):
            values = [value for value in column if value not in (None, "")]
            if any(isinstance(value, int | float) for value in values):
                styles.append((index, "number"))
            elif values:
                is_long = any(isinstance(value, str) and len(value) > 32 for value in values)
                styles.append((index, "prose" if is_long else ""))
        return styles


@dataclass(frozen=True)
class Text:
    text: str

    def __bool__(self) -> bool:
        return bool(self.text)


@dataclass(frozen=True)
class Columns:
    """Narrow tables, side by side where there is room."""

    tables: Sequence[Table]

    def __bool__(self) -> bool:
        return any(self.tables)


@dataclass(frozen=True)
class Plot:
    figure: Spec | None
    caption: str

    def __bool__(self) -> bool:
        return self.figure is not None


class Step(NamedTuple):
    """One column of an alignment."""

    label: str
    other_label: str
    differs: bool
    tip: str


@dataclass(frozen=True)
class Alignment:
    names: tuple[str, str]
    steps: Sequence[Step]
    caption: str

    def __bool__(self) -> bool:
        return bool(self.steps)


class Section:
    """Blocks under a heading. Empty blocks are left out, and so is a section of nothing else."""

    def __init__(
        self, title: str, *blocks: "Block", lead: str = "", is_folded: bool = False
    ) -> None:
        self.title, self.lead, self.is_folded = title, lead, is_folded
        self.anchor = re.sub(r"\W+", "-", title.lower())
        self.blocks = [block for block in blocks if block]

    def __bool__(self) -> bool:
        return bool(self.blocks)


class Tab(NamedTuple):
    title: str
    anchor: str
    blocks: Sequence["Block"]
    is_flagged: bool = False


@dataclass(frozen=True)
class Tabs:
    """Alternatives, of which the first flagged one shows unless the address names another."""

    tabs: Sequence[Tab]

    def __bool__(self) -> bool:
        return bool(self.tabs)


Block = Table | Text | Columns | Plot | Alignment | Section | Tabs


@dataclass(frozen=True)
class Page:
    title: str
    summary: str
    tiles: Sequence[Tile]
    blocks: Sequence[Block]
    opening: Sequence[Block] = ()
    """What comes even before the tiles."""


@dataclass(frozen=True)
class PageKind:
    """Pages that are drawn alike: one for each key that `listing` selects."""

    name: str
    """The folder of its pages; or the file of its only page, whose key is empty."""
    listing: str
    queries: Mapping[str, Query]
    draw: Callable[[Data], Page]
    menu_title: str = ""
    batch_size: int = 32

    def keys(self, db: "DuckDBPyConnection") -> list[str]:
        return sorted(key for (key,) in db.execute(self.listing).fetchall())

    def menu_entry(self, keys: Sequence[str]) -> tuple[str, str] | None:
        """A title and an address: of its only page, else of its list on the first page."""
        if not (self.menu_title and keys):
            return None
        is_single = len(keys) == 1
        return self.menu_title, page_path(
            self.name, *keys
        ) if is_single else f"index.html#{self.name}"


def page_path(kind: str, key: str = "") -> str:
    return f"{kind}/{slug(key)}.html" if key else f"{kind}.html"


def slug(name: str) -> str:
    """A form of any name that is safe in paths and addresses, and unique whatever the case."""
    return f"{re.sub(r'[^A-Za-z0-9]+', '-', name)[:60]}-{digest(name)[:8]}".lstrip("-")


def link(kind: str, key: str) -> Cell:
    return Cell(key, href=page_path(kind, key))


def flight_link(flight_id: str | None, has_page: bool, engine_id: str = "") -> Cell | None:
    """Leads to a flight's page, at one of its engines; or says how to get that page."""
    if flight_id is None:
        return None
    is_long = len(flight_id) > _LONGEST_ID
    text = f"{flight_id[:8]}…{flight_id[9 - _LONGEST_ID :]}" if is_long else flight_id
    if not has_page:
        return Cell(text, tip=f"For its page: phm report --flight {flight_id}")
    anchor = f"#{slug(engine_id)}" if engine_id else ""
    return Cell(text, href=page_path("flights", flight_id) + anchor, tip=flight_id * is_long)


def _as_cell(value: Cell | str | float | None) -> Cell:
    if isinstance(value, Cell):
        return value
    if value is None or isinstance(value, str):
        return Cell(value or "")
    return Cell(f"{value:,}" if isinstance(value, int) else number(value), value)
