"""Makes of recorder: what their files do not spell out, declared in one TOML file each.

Those in ``known_makes/`` come with the package. A home's own are in its folder ``makes``.
"""

import re
import tomllib
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from phm_platform.errors import UsageError
from phm_platform.readers.quantities import VOCABULARY
from phm_platform.readers.targets import check_mode, check_pattern, check_target, check_unit

DateOrder = Literal["dmy", "mdy", "ymd"]
TimeUnit = Literal["ns", "us", "ms", "s", "min", "h", "d"]
_Pattern = Annotated[str, AfterValidator(check_pattern)]
_TITLE_LINES = 40


class Make(BaseModel):
    """One make. In a column's name, ``#`` stands for a number and ``*`` for any text.

    Attributes
    ----------
    title, columns
        The signature: a regular expression found above the header, or groups of column names of
        which one must be there in full.
    header
        The first cell of the row of names, where that row cannot be found otherwise. Cells beyond
        the names are then left out.
    time_column, time_unit, date_order
        As in the settings, which go first. The order counts only where the dates leave it open.
    power_up
        A column that is 1, or else falls back, whenever the recorder starts anew.
    aircraft_in_title, aircraft_in_name
        Regular expressions whose first group is the aircraft.
    channels
        Recorded name -> target as in ``input.channels``, where ``#`` repeats the number. The
        first of several for one target is the best.
    words
        Part of a recorded name -> its English, for names that `channels` does not list.
    units, units_in_title
        Canonical or recorded name -> its unit, or a regular expression whose first group is it.
    flight_modes, on_ground
        Recorded code -> flight mode; the code that means "on the ground".
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = ""
    title: _Pattern | None = None
    columns: tuple[Annotated[tuple[str, ...], Field(min_length=1)], ...] = ()
    header: str | None = None
    time_column: str | None = None
    time_unit: TimeUnit | None = None
    date_order: DateOrder | None = None
    power_up: str | None = None
    aircraft_in_title: _Pattern | None = None
    aircraft_in_name: _Pattern | None = None
    channels: dict[str, str] = Field(default_factory=dict)
    words: dict[str, str] = Field(default_factory=dict)
    units: dict[str, Annotated[str, AfterValidator(check_unit)]] = Field(default_factory=dict)
    units_in_title: dict[str, _Pattern] = Field(default_factory=dict)
    flight_modes: dict[str, Annotated[str, AfterValidator(check_mode)]] = Field(
        default_factory=dict
    )
    on_ground: int | None = None
    missing_values: tuple[float, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, target in self.channels.items():
            check_target(target.replace("#", "1") if "#" in name else target)
        if unknown := self.units_in_title.keys() - VOCABULARY.keys():
            raise ValueError(f"units_in_title names {min(unknown)!r}, which is no channel")
        if self.name and not (self.title or self.columns):
            raise ValueError("it needs a title or columns, by which its files are recognised")
        return self

    def target_of(self, name: str) -> tuple[str, int] | None:
        """What `channels` says that a recorded name is, and where it says so."""
        for place, (pattern, target) in enumerate(self.channels.items()):
            if found := _wildcards(pattern).fullmatch(name):
                return target.replace("#", str(int(found[1]))) if "#" in pattern else target, place
        return None

    def in_english(self, name: str) -> str:
        """A recorded name with `words` replaced, the longest first."""
        for word in sorted(self.words, key=len, reverse=True):
            name = name.replace(word, f" {self.words[word]} ")
        return name


def load_makes(folder: Path) -> tuple[Make, ...]:
    """The makes declared in a folder, which need not exist. A file's name is the default name.

    Raises
    ------
    UsageError
        If a file is not TOML, or holds an unknown key or an unusable value.
    """
    return tuple(_load(p) for p in sorted(folder.glob("*.toml")) if not p.name.startswith("."))


@cache
def shipped_makes() -> tuple[Make, ...]:
    """The makes that come with the package."""
    return load_makes(Path(__file__).with_name("known_makes"))


def all_makes(own: Sequence[Make]) -> list[Make]:
    """A home's `own` makes, then the shipped ones that none of them replaces by name."""
    replaced = {make.name for make in own}
    return [*own, *(make for make in shipped_makes() if make.name not in replaced)]


def find_make(
    own: Sequence[Make], columns: Iterable[str] = (), title: Sequence[str] = (), name: str = ""
) -> Make:
    """The make with these columns or title rows, or found earlier as `name`; else an empty one.

    A home's own makes go first. Then a title outweighs columns, and many columns outweigh few.
    """
    names, heading = "\n".join(columns), "\n".join(title[:_TITLE_LINES])
    folded = set(names.casefold().split("\n"))

    def has(column: str) -> bool:
        if "#" in column or "*" in column:
            return bool(_wildcards(column).search(names))
        return column.casefold() in folded

    def evidence(make: Make) -> int:
        if make.name == name or (heading and make.title and re.search(make.title, heading, re.M)):
            return 1000
        return max((len(group) for group in make.columns if all(map(has, group))), default=0)

    makes = all_makes(own)
    for group in (makes[: len(own)], makes[len(own) :]):
        if (best := max(group, key=evidence, default=None)) and evidence(best):
            return best
    return _no_make()


@cache
def _no_make() -> Make:
    return Make()


@lru_cache(maxsize=1024)
def _wildcards(pattern: str) -> re.Pattern[str]:
    text = re.escape(pattern.strip()).replace(r"\#", r"(\d\d?)").replace(r"\*", ".*")
    return re.compile(f"^{text}$", re.IGNORECASE | re.MULTILINE)


def _load(path: Path) -> Make:
    try:
        declared = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        return Make.model_validate(declared | {"name": declared.get("name") or path.stem})
    except UnicodeDecodeError:
        raise UsageError(f"{path} must be saved as UTF-8.") from None
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}.") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path} is not valid TOML: {error}.") from None
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(map(str, problem["loc"]))
        if problem["type"] == "extra_forbidden":
            known = ", ".join(Make.model_fields)
            raise UsageError(f"{path}: `{key}` is none of a make's keys: {known}.") from None
        cause = problem["msg"].removeprefix("Value error, ")
        raise UsageError(f"{path}: {f'`{key}`: ' * bool(key)}{cause}.") from None
