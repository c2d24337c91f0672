"""Spellings of units, and their conversion to the canonical ones."""

import math
import re
import unicodedata
from functools import lru_cache

_POUND_KG = 0.45359237
_US_GALLON_L = 3.785411784
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")

# Canonical unit -> spellings -> (scale, offset). Litres become kilograms through the fuel density.
_CONVERSIONS: dict[str, dict[str, tuple[float, float]]] = {
    "%": {"% %rpm rpm% pct percent %n1 %n2": (1, 0), "fraction ratio": (100, 0)},
    "rpm": {"rpm 1/min r/min rev/min tr/min u/min": (1, 0)},
    "degC": {
        "degc c celsius degcelsius": (1, 0),
        "degf f fahrenheit degfahrenheit": (5 / 9, -160 / 9),
        "k degk kelvin": (1, -273.15),
        "degr r rankine": (5 / 9, -273.15),
    },
    "kg/h": {
        "kg/h kgh kgph": (1, 0),
        "kg/min": (60, 0),
        "kg/s kgs": (3600, 0),
        "g/s": (3.6, 0),
        "t/h": (1000, 0),
        "lb/h pph lbh lbhr lbph lbshr": (_POUND_KG, 0),
        "klb/h kpph": (1000 * _POUND_KG, 0),
        "lb/min": (60 * _POUND_KG, 0),
        "lb/s pps": (3600 * _POUND_KG, 0),
    },
    "l/h": {"l/h lph liters/h litres/h": (1, 0), "gal/h gph usg/h gals/h": (_US_GALLON_L, 0)},
    "deg": {"deg": (1, 0), "rad radian radians": (180 / math.pi, 0)},
    "kPa": {
        "kpa": (1, 0),
        "pa": (0.001, 0),
        "hpa mb mbar millibar": (0.1, 0),
        "bar": (100, 0),
        "mpa": (1000, 0),
        "psi psia psig psid": (6.894757293, 0),
        'inhg hg in inch inchhg incheshg "hg': (3.386389, 0),
        "mmhg": (0.1333224, 0),
    },
    "in/s": {"in/s ips": (1, 0), "mm/s": (1 / 25.4, 0), "cm/s": (1 / 2.54, 0)},
    "ft": {
        "ft feet foot ftbaro ftmsl ftwgs": (1, 0),
        "m mt meter meters metre metres": (1 / 0.3048, 0),
        "km": (1000 / 0.3048, 0),
        "kft": (1000, 0),
        "fl": (100, 0),
    },
    "mach": {"mach m ma": (1, 0), "mmach": (0.001, 0)},
    "kt": {
        "kt kts kn knot knots kias kcas": (1, 0),
        "km/h kmh kph": (1 / 1.852, 0),
        "m/s mps": (3.6 / 1.852, 0),
        "mph": (1.609344 / 1.852, 0),
        "ft/s fps": (0.3048 * 3.6 / 1.852, 0),
    },
    "s": {
        "s sec secs second seconds": (1, 0),
        "ms msec millis millisecond milliseconds": (1e-3, 0),
        "us μs usec microseconds": (1e-6, 0),
        "ns nanoseconds": (1e-9, 0),
        "min mins minute minutes": (60, 0),
        "h hr hrs hour hours": (3600, 0),
        "d day days": (86400, 0),
    },
}
_BY_SPELLING = {
    (spelling, canonical): factors
    for canonical, spellings in _CONVERSIONS.items()
    for group, factors in spellings.items()
    for spelling in group.split()
}
_CONVERTIBLE = {spelling for spelling, _ in _BY_SPELLING}
_NO_UNIT = re.compile(r"|-+|1|<?(no)?units?>?|none|n/?a|nd|unitless|dimensionless")
_OTHER_UNIT = re.compile(
    r"(mm|cm|[uμ]m|m|in|inches|nm|g|kg|lbf?|k?n|kips?|ksi|mpa|[mk]?v|volts|m?a|amps|k?w|[km]?hz|l|qt"
    r"|gals?|fpm|ft|deg|rad|cycles?|counts?|bool|enum|text|utc|gmt|hhmmss|ddmmyy)(/(s2?|min|h|cycles?))?"
    r"|(mpa|ksi).{0,6}(m|in).{0,6}|[ymdhs]{2,4}([-/:.][ymdhs]{2,4})+"
)


@lru_cache(maxsize=1024)
def normalise(unit: str) -> str:
    """One spelling for ``(°C)``, ``deg C`` and ``DEGC``; empty for "no unit"."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold().strip()
    text = re.sub(r"^[(\[{](.*)[)\]}]$|^(\w+) since .*", r"\1\2", text)
    text = re.sub(r"[\s_.]", "", re.sub(r"°|degrees?|\ufffd", "deg", text))
    text = re.sub(r"^(lbs|lbm|pounds)(?=/)", "lb", text)
    text = re.sub(r"/sec(ond)?$", "/s", re.sub(r"/(hr|hour)$", "/h", text))
    return "" if _NO_UNIT.fullmatch(text) else text


def conversion(unit: str, canonical: str) -> tuple[float, float] | None:
    """Scale and offset from `unit` to `canonical`; None if they measure different things."""
    return _BY_SPELLING.get((normalise(unit), canonical))


def is_convertible(unit: str) -> bool:
    """Whether `unit` converts to any canonical unit."""
    return normalise(unit) in _CONVERTIBLE


def is_same_unit(first: str, second: str) -> bool:
    """Whether two spellings convert alike. A bare ``deg`` agrees with any temperature scale."""
    return "deg" in (normalise(first), normalise(second)) or any(
        conversion(first, canonical)
        and conversion(first, canonical) == conversion(second, canonical)
        for canonical in _CONVERSIONS
    )


def is_unit(text: str) -> bool:
    """Whether `text` is a unit of anything, as opposed to a name."""
    return is_convertible(text) or bool(_OTHER_UNIT.fullmatch(normalise(text)))


def split_unit(header: str) -> tuple[str, str]:
    """Separate ``EGT (°C)``, ``EGT [°C]`` or ``EGT, °C`` into name and unit.

    Round brackets and commas count only around a known unit: ``Eng (2)`` is all name.
    """
    header = header.translate(_WIDE_BRACKETS)
    if found := re.fullmatch(r"(.*\S)\s*\[([^\[\]]*)\]", header):
        if not found[2].isdigit():
            return found[1], found[2].strip()
    elif found := re.fullmatch(r"(.*\S)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|,\s*([^,]+))", header):
        unit = (found[2] or found[3] or "").strip()
        is_side = unit in ("L", "R", "A", "N")
        if not is_side and not unit.isdigit() and (is_unit(unit) or not normalise(unit)):
            return found[1], unit
    return header, ""
