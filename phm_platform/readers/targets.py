"""What a recorded channel can be said to be, in the settings and in a make's file."""

import re

from phm_platform.readers.quantities import FLIGHT_MODES, VOCABULARY
from phm_platform.readers.units import is_convertible

MAX_ENGINES = 8
IGNORED = "ignore"
IDENTIFIERS = ("aircraft", "engine_serial")

_NAMES = [*VOCABULARY, *IDENTIFIERS, IGNORED]
_TARGET = re.compile(rf"({'|'.join(_NAMES)})(:[1-{MAX_ENGINES}](:[1-9][0-9]?)?)?")


def check_target(target: str) -> str:
    """Refuse anything but a name, with an optional engine and cylinder: ``egt_degc:1:4``."""
    if not _TARGET.fullmatch(target):
        raise ValueError(
            f"{target!r} is none of {', '.join(_NAMES)}, with an optional :ENGINE:CYLINDER"
        )
    return target


def check_unit(unit: str) -> str:
    """Refuse a unit that no channel can have."""
    if not is_convertible(unit):
        raise ValueError(f"{unit!r} is not a known unit")
    return unit


def check_mode(mode: str) -> str:
    """Refuse a flight mode outside the vocabulary."""
    if mode not in FLIGHT_MODES:
        raise ValueError(f"{mode!r} is none of {', '.join(FLIGHT_MODES)}")
    return mode


def check_pattern(pattern: str) -> str:
    """Refuse what is not a regular expression."""
    try:
        re.compile(pattern)
    except re.error as error:
        raise ValueError(f"not a regular expression: {error}") from None
    return pattern
