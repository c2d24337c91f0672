"""Makes of recorder: what their files do not spell out, declared in one TOML file each.

Those in ``known_makes/`` come with the package. A home's own are in its folder ``makes``.
"""

import re
import tomllib
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from phm_platform.errors import UsageError
from phm_platform.readers.quantities import VOCABULARY
from phm_platform.readers.targets import check_mode, check_pattern, check_target, check_unit

DateOrder = Literal["dmy", "mdy", "ymd"]
TimeUnit = Literal["ns", "us", "ms", "s", "min", "h", "d"]
_Pattern = Annotated[str, AfterValidator(check_pattern)]
_TITLE_LINES = 40


def _key(default: object, description: str) -> Any:
    return Field(default=default, description=description)


class Make(BaseModel):
    """A make of recorder. Usually each is a file of these keys, in the home's folder `makes`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str = Field(min_length=1, description="By default its file's. It replaces a namesake.")
    title: _Pattern | None = _key(None, "Regular expression found above the header of its files.")
    columns: tuple[Annotated[tuple[str, ...], Field(min_length=1)], ...] = _key(
        (), "Groups of names, of which its files have one in full. # is a number, * any text."
    )
    header: str | None = _key(
        None, "First cell of the row of names. Cells beyond the names are then left out."
    )
    time_column: str | None = _key(None, "As in [input], which goes first.")
    time_unit: TimeUnit | None = _key(None, "The unit of that column.")
    date_order: DateOrder | None = _key(None, "As in [input], where the dates leave it open.")
    power_up: str | None = _key(None, "Column that is 1, or else falls back, at each power-up.")
    aircraft_in_title: _Pattern | None = _key(None, "Regular expression; its group is the tail.")
    aircraft_in_name: _Pattern | None = _key(None, "The same, for a file's name.")
    channels: dict[str, str] = _key(
        {}, 'As in [input], best first; # repeats a number, as in { "E#" = "egt_degc:1:#" }.'
    )
    words: dict[str, str] = _key({}, "Parts of recorded names, each with its English.")
    units: dict[str, Annotated[str, AfterValidator(check_unit)]] = _key(
        {}, "As in [input], for the channels whose unit a file does not state."
    )
    units_in_title: dict[str, _Pattern] = _key(
        {}, "By canonical name, a regular expression whose group is the unit."
    )
    flight_modes: dict[str, Annotated[str, AfterValidator(check_mode)]] = _key({}, "As in [input].")
    on_ground: int | None = _key(None, "What its ground switch reads on the ground.")
    missing_values: tuple[float, ...] = _key((), "As in [input].")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, target in self.channels.items():
            check_target(target.replace("#", "1") if "#" in name else target)
        if unknown := self.units_in_title.keys() - VOCABULARY.keys():
            raise ValueError(f"units_in_title names {min(unknown)!r}, which is no channel")
        if not (self.title or self.columns):
            raise ValueError("it needs a title or columns, by which its files are recognised")
        return self

    def target_of(self, name: str) -> tuple[str, int] | None:
        """What `channels` says that a recorded name is, and where it says so."""
        if not _any_of(tuple(self.channels)).fullmatch(name):
            return None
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
            is_possible = column.isascii() or not names.isascii()
            return is_possible and bool(_wildcards(column).search(names))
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
    return Make.model_construct(name="")


@lru_cache(maxsize=1024)
def _wildcards(pattern: str) -> re.Pattern[str]:
    text = re.escape(pattern.strip()).replace(r"\#", r"(\d\d?)").replace(r"\*", ".*")
    return re.compile(f"^{text}$", re.IGNORECASE | re.MULTILINE)


@lru_cache(maxsize=64)
def _any_of(patterns: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile("|".join(_wildcards(pattern).pattern for pattern in patterns), re.IGNORECASE)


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
