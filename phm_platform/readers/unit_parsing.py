"""Units that `units` does not list, through pint, which takes a third of a second to load.

pint is given single words and never a file's text: it would evaluate that as arithmetic, and
would read ``kg s-1`` as a subtraction.
"""

import math
import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import islice, product
from typing import Any

import pint

# Words that engineers use otherwise than pint does -> what they may mean, likeliest first.
_MEANINGS = {
    "%": "percent", "pct": "percent", "percentage": "percent",
    "c": "degC", "degc": "degC", "f": "degF", "degf": "degF", "degk": "K", "degr": "degR",
    "lb": "lb lbf", "lbs": "lb lbf", "lbm": "lb", "pound": "lb lbf", "pounds": "lb lbf",
    "klb": "klb kip", "kg": "kg kgf", "kgs": "kg kgf", "t": "t tf", "n": "N", "kn": "kN knot",
    "mn": "MN min", "dan": "decanewton", "nm": "nm N*m", "knm": "kN*m", "ftlb": "ft*lbf",
    "pa": "Pa", "hpa": "hPa", "kpa": "kPa", "mpa": "MPa", "gpa": "GPa", "mb": "mbar",
    "inhg": "inHg", "mmhg": "mmHg", "cmhg": "cmHg", "inh2o": "inH2O", "hz": "Hz", "khz": "kHz",
    "kt": "knot", "kts": "knot", "rev": "revolution", "r": "revolution degR", "cyc": "cycle",
    "gpm": "gal/min", "lpm": "l/min", "fpm": "ft/min", "gph": "gal/h", "pph": "lb/h",
    "usg": "gal", "impgal": "imperial_gallon", "ltr": "l", "hrs": "h", "mil": "thou",
    "mils": "thou",
}  # fmt: skip
_LONGEST = 60
_MOST_READINGS = 200
_POWER = r"(?:(?:\^|\*\*)[({]?|(?=-?\d))(-?\d(?:/\d|[.,]\d{1,2})?)[)}]?"
_FACTOR = re.compile(rf"(/)?[ *·.-]*(√)? *\(?(%|[^\W\d_]+(?:2[oO])?)\)?(?: ?{_POWER})?[ *·.]*")
_PRESSURE_DATUM = re.compile(r"(?i)(psi|bar|pa|hg) ?\(?(g|a|gauge|abs)\)?$")


def parsed_conversion(unit: str, target: str) -> tuple[float, float] | None:
    """Scale and offset between the first readings of two spellings that measure the same."""
    registry = _registry()
    for wanted, given in product(_readings(target), _readings(unit)):
        try:
            root, wanted_root = (registry.get_root_units(u)[1] for u in (given, wanted))
            if root * registry.radian == wanted_root and root == registry.second**-1:
                given *= registry.revolution  # a shaft's hertz are turns, where pint has radians
            elif root != wanted_root:
                continue
            zero, one = (registry.Quantity(x, given).m_as(wanted) for x in (0.0, 1.0))
        except (pint.PintError, ArithmeticError):
            continue
        if math.isfinite(one) and one > zero:
            return float(f"{one - zero:.12g}"), float(f"{zero:.12g}")
    return None


def is_parsed(text: str) -> bool:
    """Whether every word of `text` is a unit."""
    return bool(_readings(text))


@cache
def _registry() -> Any:
    return pint.UnitRegistry()


@lru_cache(maxsize=1024)
def _readings(text: str) -> tuple[Any, ...]:
    """The units that a spelling may stand for, likeliest first."""
    factors = list(_factors(text)) if len(text) <= _LONGEST else []
    if not factors:
        return ()
    choices = [[unit**power for unit in _units_of(word)] for word, power in factors]
    return tuple(
        math.prod(units[1:], start=units[0]) for units in islice(product(*choices), _MOST_READINGS)
    )


def _factors(text: str) -> Iterator[tuple[str, float]]:
    """Each word with its power. What cannot be understood comes out as an empty word."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("½", "^0.5")).strip()
    text = text.translate({0x2212: "-", 0x2044: "/", 0x22C5: "·", 0xD7: "·", ord("_"): " "})
    for pattern, plain in [
        (r"^[(\[](.*)[)\]]$", r"\1"),
        (r"(?i)(°|\bdeg(rees?)?) ?(?=[cfkr]\b)", "deg"),
        (r"(?i)\b(in|mm|cm)(ch|ches)?[ .-]*(of )?(hg|h2o)", r"\1\4"),
        (r"(?i)\bimp(erial)?[ .]*gal(lon)?s?\b", "impgal"),
        (r"(?i)\bus ?(?=gal)", ""),
        (r"(?i) per ", "/"),
        (r"(?i)sqrt|\broot\b|\brt\b", "√"),
        (r"(?i)\b([mk]pa|ksi|psi)(?=m|in)", r"\1 "),
        (r"^1(?= ?/)", ""),
        (r" ?/ ?", "/"),
    ]:
        text = re.sub(pattern, plain, text)
    text = _PRESSURE_DATUM.sub(r"\1", text).strip()
    position, sign = 0, 1
    while position < len(text):
        if not (found := _FACTOR.match(text, position)):
            yield "", 1
            return
        sign = -1 if found[1] else sign  # "kg/m s" has both below the line
        above, _, below = (found[4] or "1").replace(",", ".").partition("/")
        yield found[3], sign * float(above) / (float(below or 1) or 1) * (0.5 if found[2] else 1)
        position = found.end()


def _units_of(word: str) -> list[Any]:
    lower = word.casefold()
    spellings = _MEANINGS.get(lower, "").split() or [lower if word.isupper() else word, lower, word]
    units = []
    for spelling in dict.fromkeys(filter(None, spellings)):
        try:
            units.append(_registry().parse_units(spelling, as_delta=False))
        except (pint.PintError, ValueError):
            continue
    return units
