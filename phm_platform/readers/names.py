"""Recognise a channel from its name.

A name counts only if every word of it is understood. That is what keeps look-alikes out:
``N1 Cmd`` and ``APU N1`` each have a word left over.
"""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from phm_platform.readers.makes import Make
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.quantities import VOCABULARY
from phm_platform.readers.targets import IGNORED, MAX_ENGINES
from phm_platform.readers.units import common_conversion

_IDENTIFIERS = {
    "aircraft": "aircraft aircraftid acid tail tailnumber tailno tailid registration reg acreg "
    "aircraftregistration aircrafttail aircrafttailnumber",
    "engine_serial": "esn engineserial engineserialnumber engineserialno enginesn engineid engine "
    "engineposition enginepos enginenumber engineno",
    "flight": "flight flightid",
}
_ALIASES = {
    alias: (name, rank)
    for name, aliases in ({q.name: q.aliases for q in VOCABULARY.values()} | _IDENTIFIERS).items()
    for rank, alias in enumerate(aliases.split())
}
_SHORT_FORMS = {
    "temperature": "temp",
    "pressure": "press",
    "pres": "press",
    "prs": "press",
    "tmp": "temp",
    "altitude": "alt",
    "alti": "alt",
    "vibration": "vib",
    "spd": "speed",
    "exh": "exhaust",
}
_USERS_RANK = -1_000_000
MIDDLE = -1
"""The position of a centre engine, until the others are known."""

_DIGIT = f"[1-{MAX_ENGINES}]"
_GLUED_SIDE = re.compile(r"\b(left|right)(?=[a-z]{2})|(?<=[a-z]{2})(left|right)\b")
_SPOOL_AND_ENGINE = re.compile(r"\b(n[123])([1-4])\b")  # N21 is the N2 of engine 1
_ENGINE = re.compile(
    rf"\b(?:(?:engine|eng|e|motor|moteur) ?(?:no )?0?(0|{_DIGIT})"
    rf"|(?:^(?:no ?)?|no ?)({_DIGIT})(?= [a-z]))\b"
)
_SIDES = {"left": 1, "lh": 1, "l": 1, "port": 1, "right": 2, "rh": 2, "r": 2, "stbd": 2}
_PLACES = _SIDES | dict.fromkeys(("center", "centre", "ctr"), MIDDLE)
_CYLINDER = re.compile(r"\b(?:cyl|cylinder) ?(\d+)\b")
# Words that name the source of a measurement, and do not change what is measured.
_SOURCE = re.compile(
    r"engine|eng|actual|act|indicated|measured|[lr][ab]|(?:ads|d?adc|adr|adiru|lgcu|eec|fadec)\d?"
)


@dataclass(frozen=True)
class Meaning:
    """What a name says.

    Attributes
    ----------
    name
        A canonical channel, or an identifier such as ``aircraft``.
    position
        The engine, if the name says so outright: a number from 0 or 1, or `MIDDLE`.
    number
        A trailing number, which may count engines or cylinders, from 0 or 1.
    unit
        A unit that is part of the name.
    rank
        Lower is better, when several channels mean the same; negative if the user or the make
        said so.
    """

    name: str
    position: int | None = None
    number: int | None = None
    unit: str = ""
    rank: int = _USERS_RANK

    @property
    def is_users(self) -> bool:
        """Whether the settings say so."""
        return self.rank == _USERS_RANK


def words(name: str) -> list[str]:
    """The words of a name, in lower case."""
    spaced = re.sub(
        r"(?<=[a-z]{2})(?=[A-Z])|(?<=\d)(?=[A-Z])", " ", unicodedata.normalize("NFKC", name)
    )
    return re.findall(r"[^\W_]+|%", spaced.casefold())


def plain_words(name: str) -> list[str]:
    """`words`, in the short forms that aliases are made of."""
    return [_SHORT_FORMS.get(word, word) for word in words(name)]


@lru_cache(maxsize=4096)
def compact(name: str) -> str:
    """A name in lower case, without separators."""
    return "".join(words(name))


def position_in(label: str) -> int | None:
    """The position that an engine's label such as ``2`` or ``left`` states; None for a serial."""
    label = label.casefold().removesuffix(".0")
    return int(label) if re.fullmatch(_DIGIT, label) else _SIDES.get(label)


def meaning_of(name: str, options: ReadOptions, make: Make | None = None) -> Meaning | None:
    """What the settings say that a channel is, or else its `make`, or else its name."""
    for recorded, target in options.channels.items():
        if recorded.strip().casefold() == name.casefold():
            return _declared(target, _USERS_RANK)
    if make and make.channels and (listed := make.target_of(name)):
        return _declared(listed[0], listed[1] - len(make.channels))
    return _recognise(make.in_english(name) if make and make.words else name)


def _declared(target: str, rank: int) -> Meaning | None:
    name, *places = target.split(":")
    position, cylinder = (*map(int, places), None, None)[:2]
    return None if name == IGNORED or position == 0 else Meaning(name, position, cylinder, "", rank)


def counted_from_one(meanings: list[Meaning]) -> list[Meaning]:
    """The meanings of one recording's names, with its engines numbered 1, 2... from the left."""
    places = {meaning.position for meaning in meanings}
    from_zero = {meaning.name for meaning in meanings if meaning.number == 0}

    def renumbered(meaning: Meaning) -> Meaning:
        position, number = meaning.position, meaning.number
        if position is not None and MIDDLE in places and 1 in places:
            position = {MIDDLE: 2, 2: 3}.get(position, position)
        elif position is not None:
            position = 1 if position == MIDDLE else position + (0 in places)
        number = None if number is None else number + (meaning.name in from_zero)
        return replace(meaning, position=position, number=number)

    if not from_zero and not places & {0, MIDDLE}:
        return meanings
    return [meaning if meaning.rank < 0 else renumbered(meaning) for meaning in meanings]


@lru_cache(maxsize=4096)
def _recognise(name: str) -> Meaning | None:
    text = " ".join(plain_words(name))
    text = _SPOOL_AND_ENGINE.sub(r"\1 \2", text)
    text = " ".join(_GLUED_SIDE.sub(r" \1\2 ", text).split())
    if not _ENGINE.search(text) and (found := _look_up(text.split())):
        return found
    position = cylinder = None
    if engine := _ENGINE.search(text):
        position, text = int(engine[1] or engine[2]), _ENGINE.sub("", text, count=1)
    if numbered := _CYLINDER.search(text):
        cylinder, text = int(numbered[1]), _CYLINDER.sub("", text)
    rest = text.split()
    measured = [word for word in rest if not _SOURCE.fullmatch(word)]
    sides = [_PLACES[word] for word in measured if word in _PLACES]
    found = _look_up(measured) or _look_up([word for word in measured if word not in _PLACES])
    if position is not None and rest and not found:
        found = _look_up(rest) or _look_up(["engine", *rest])
    if found is None or found.name == "flight":
        return None
    position = sides[0] if sides and position is None else position
    if cylinder:
        return replace(found, position=1 if position is None else position, number=cylinder)
    return replace(found, position=position)


def _look_up(parts: list[str]) -> Meaning | None:
    """An alias, followed by a unit and a number in either order, or by neither."""
    for length in range(len(parts), 0, -1):
        # "VIB 1" is the vibration of engine 1, and "VIB1" the first vibration channel.
        if length > 1 and parts[length - 1].isdigit() and "".join(parts[: length - 1]) in _ALIASES:
            continue
        stem, rest = "".join(parts[:length]), parts[length:]
        if stem not in _ALIASES and (glued := re.fullmatch(r"(.*[a-z])(\d\d?)", stem)):
            stem, rest = glued[1], [glued[2], *rest]
        if stem not in _ALIASES:
            continue
        name, rank = _ALIASES[stem]
        numbers = [int(word) for word in rest if word.isdecimal()]
        unit = _unit_of([word for word in rest if not word.isdecimal()], name)
        if unit is not None and len(numbers) <= 1 and (name in VOCABULARY or 0 not in numbers):
            return Meaning(name, None, numbers[0] if numbers else None, unit, rank)
    return None


def _unit_of(parts: list[str], name: str) -> str | None:
    """The unit that the last words of a name spell; None if they are something else."""
    if not parts:
        return ""
    if name not in VOCABULARY or parts == ["r"]:
        return None
    targets = [
        VOCABULARY[name].unit,
        *{"%": ["rpm", "N m"], "kg/h": ["l/h"]}.get(VOCABULARY[name].unit, []),
    ]
    spellings = ("".join(parts), "/".join(part for part in parts if part != "per"))
    return next((s for s in spellings for target in targets if common_conversion(s, target)), None)
