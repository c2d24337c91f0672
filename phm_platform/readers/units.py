"""Spellings of units, and conversions between them.

The spellings that recorders use every day are listed here, so that reading them does not load
pint. Any other is left to `unit_parsing`.
"""

import math
import re
import unicodedata
from functools import lru_cache

STANDARD_ATMOSPHERE_KPA = 101.325
_POUND_KG = 0.45359237
_US_GALLON_L = 3.785411784
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")

# Canonical unit -> the usual symbol, then other spellings -> (scale, offset).
# Litres become kilograms through the fuel density.
_COMMON: dict[str, dict[str, tuple[float, float]]] = {
    "%": {"% %rpm rpm% pct pcnt percent percentage %n1 %n2": (1, 0), "fraction ratio": (100, 0)},
    "rpm": {"rpm 1/min r/min rev/min tr/min u/min 转/分": (1, 0)},
    "degC": {
        "degC c celsius degcelsius 摄氏度": (1, 0),
        "degF f fahrenheit degfahrenheit": (5 / 9, -160 / 9),
        "K degk kelvin": (1, -273.15),
        "degR r rankine": (5 / 9, -273.15),
    },
    "kg/h": {
        "kg/h kgh kgph 千克/小时 公斤/小时": (1, 0),
        "kg/min": (60, 0),
        "kg/s kgs": (3600, 0),
        "g/s": (3.6, 0),
        "t/h": (1000, 0),
        "lb/h pph lbh lbhr lbph lbshr 磅/小时": (_POUND_KG, 0),
        "klb/h kpph": (1000 * _POUND_KG, 0),
        "lb/min": (60 * _POUND_KG, 0),
        "lb/s pps": (3600 * _POUND_KG, 0),
    },
    "l/h": {"l/h lph liters/h litres/h": (1, 0), "gal/h gph galh usg/h gals/h": (_US_GALLON_L, 0)},
    "deg": {"deg 度": (1, 0), "rad radian radians": (180 / math.pi, 0)},
    "kPa": {
        "kPa": (1, 0),
        "Pa": (0.001, 0),
        "hPa mb mbar millibar": (0.1, 0),
        "bar bara barg": (100, 0),
        "MPa": (1000, 0),
        "psi psia psig psid": (6.894757293, 0),
        'inHg hg in inch inchhg incheshg "hg': (3.386389, 0),
        "mmHg": (0.1333224, 0),
    },
    "N m": {"Nm": (1, 0), "ft·lb ftlb ftlbs ftlbf lbft lbfft": (1.3558179483, 0)},
    "in/s": {"in/s ips": (1, 0), "mm/s": (1 / 25.4, 0), "cm/s": (1 / 2.54, 0)},
    "ft": {
        "ft feet foot ftbaro ftmsl ftwgs 英尺": (1, 0),
        "m mt meter meters metre metres 米": (1 / 0.3048, 0),
        "km": (1000 / 0.3048, 0),
        "kft": (1000, 0),
        "FL": (100, 0),
    },
    "mach": {"mach m ma ratio": (1, 0), "mmach": (0.001, 0)},
    "kt": {
        "kt kts kn knot knots kias kcas ktas 节": (1, 0),
        "km/h kmh kph": (1 / 1.852, 0),
        "m/s mps": (3.6 / 1.852, 0),
        "mph": (1.609344 / 1.852, 0),
        "ft/s fps": (0.3048 * 3.6 / 1.852, 0),
    },
    "s": {
        "s sec secs second seconds 秒": (1, 0),
        "ms msec millis millisecond milliseconds": (1e-3, 0),
        "us μs usec microseconds": (1e-6, 0),
        "ns nanoseconds": (1e-9, 0),
        "min mins minute minutes": (60, 0),
        "h hr hrs hour hours": (3600, 0),
        "d day days": (86400, 0),
    },
}
_BY_SPELLING = {
    (spelling.casefold(), canonical): (group.split()[0], *factors)
    for canonical, spellings in _COMMON.items()
    for group, factors in spellings.items()
    for spelling in group.split()
}
_SPELLINGS = {spelling for spelling, _ in _BY_SPELLING}
_NO_UNIT = re.compile(r"|-+|\*+|1|<?(no)?units?>?|none|n/?a|nd|unitless|dimensionless")
_OTHER_UNIT = re.compile(
    r"(mm|cm|[uμ]m|m|in|inches|nm|g|kg|lb[fs]?|k?n|kips?|ksi|mpa|[mk]?v|volts?|m?a|amps?|k?w|[km]?hz"
    r"|l|qt|gals?|gallons|liters|fpm|ft|deg|rad|cycles?|counts?|bool|enum|text|utc|gmt|hhmmss|ddmmyy"
    r"|krpm|hh|ss)(/(s2?|min|h|cycles?))?"
    r"|(mpa|ksi).{0,6}(m|in).{0,6}|[ymdhs]{2,4}([-/:.][ymdhs]{2,4})+"
)
_COMPOUND = re.compile(r"[/^*·√]|[a-z]-[12]\b|sqrt", re.IGNORECASE)
_PREFIX = re.compile("^(?:da|[cdhkmnμµKMG])")
_DATUM = re.compile(r"(?:psi|bar|[khm]?pa|inhg)\(?(?:(g|gauge)|(a|abs))\)?")


@lru_cache(maxsize=1024)
def normalise(unit: str) -> str:
    """One spelling for ``(°C)``, ``deg C`` and ``DEGC``; empty for "no unit"."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold().strip()
    text = re.sub(r"^[(\[{](.*)[)\]}]$|^(\w+) since .*", r"\1\2", text)
    text = re.sub(
        r"[\s_.]|(?<=[a-z])-(?=[a-z]{2}$)",
        "",
        re.sub(r"°|degrees?|\ufffd|^\*(?=[cf]$)", "deg", text),
    )
    text = re.sub(r"^kgs(?=/)", "kg", re.sub(r"^(lbs|lbm|pounds)(?=/)", "lb", text))
    text = re.sub(r"/sec(ond)?$", "/s", re.sub(r"/(hr|hour)$", "/h", text))
    return "" if _NO_UNIT.fullmatch(text) else text


@lru_cache(maxsize=1024)
def conversion(unit: str, target: str) -> tuple[float, float] | None:
    """Scale and offset from `unit` to `target`; None if they measure different things.

    Both are spelt as people and machines write them. Case counts only where it has to, and a
    word with two meanings (``lb``, ``kn``) takes the one that fits the other side.

    Examples
    --------
    >>> conversion("LBS/HR", "kg/h")
    (0.45359237, 0)
    >>> round(conversion("kN/mm^1.5", "MPa sqrt(m)")[0], 3)
    31.623
    """
    if factors := common_conversion(unit, target):
        return factors
    spellings = {normalise(unit), normalise(target)}
    are_listed = spellings <= _SPELLINGS and (target in _COMMON or "%" in spellings)
    if are_listed or "" in spellings:
        return None
    from phm_platform.readers.unit_parsing import parsed_conversion

    return parsed_conversion(unit, target)


@lru_cache(maxsize=4096)
def common_conversion(unit: str, target: str) -> tuple[float, float] | None:
    """`conversion` among the listed spellings, for words that may be no unit at all."""
    spelling, wanted = normalise(unit), normalise(target)
    if target in _COMMON:
        found = _BY_SPELLING.get((spelling, target))
        return found and found[1:]
    for canonical in _COMMON:
        first, second = (_BY_SPELLING.get((s, canonical)) for s in (spelling, wanted))
        # An inch is a pressure only beside a pressure, and "mm" or "kN" are not listed.
        if first and second and not {spelling, wanted} & {"in", "inch", "kn"}:
            return first[1] / second[1], (first[2] - second[2]) / second[1]
    return (1, 0) if spelling and unit == target else None


@lru_cache(maxsize=4096)
def symbol(unit: str, canonical: str) -> str:
    """The usual symbol of a listed unit, such as ``lb/h`` for ``PPH``; else `unit` itself."""
    return _BY_SPELLING.get((normalise(unit), canonical), (unit.strip(),))[0]


@lru_cache(maxsize=4096)
def datum_offset_kpa(unit: str, *, absolute: bool) -> float:
    """What makes a pressure in `unit` absolute, or else gauge, at sea level on a standard day.

    Zero unless the unit states the other datum, as ``psig`` and ``psia`` do.
    """
    found = _DATUM.fullmatch(normalise(unit))
    if not found or bool(found[2]) == absolute:
        return 0.0
    return STANDARD_ATMOSPHERE_KPA if absolute else -STANDARD_ATMOSPHERE_KPA


def is_listed(unit: str) -> bool:
    """Whether `unit` is an everyday spelling of some channel's unit."""
    return normalise(unit) in _SPELLINGS


def is_convertible(unit: str) -> bool:
    """Whether `unit` converts to the unit of any channel."""
    return is_listed(unit) or any(conversion(unit, target) for target in _COMMON)


def is_same_unit(first: str, second: str) -> bool:
    """Whether two spellings convert alike. A bare ``deg`` agrees with any temperature scale."""
    if "deg" in (normalise(first), normalise(second)):
        return True
    shifts = [datum_offset_kpa(u, absolute=a) for u in (first, second) for a in (True, False)]
    factors = conversion(first, second) or (0, 0)
    is_one_datum = not (max(shifts) > 0 > min(shifts))
    return is_one_datum and math.isclose(factors[0], 1, rel_tol=1e-6) and abs(factors[1]) < 1e-6


@lru_cache(maxsize=4096)
def is_unit(text: str, *, in_brackets: bool = False) -> bool:
    """Whether `text` is a unit of anything, as opposed to a name.

    Only a compound of familiar words is put to pint, which knows ``a``, ``point`` and ``bit`` too.
    `in_brackets` after a name, half of the words will do.
    """
    if _is_familiar(text):
        return True
    if not _COMPOUND.search(text) or re.search(r'[;="]', text):
        return False
    parts = [part for part in re.findall(r"[^\W\d_]+", text) if part != "sqrt"]
    familiar = sum(_is_familiar(p) or _is_familiar(_PREFIX.sub("", p)) for p in parts)
    if not parts or familiar < len(parts) / (2 if in_brackets else 1):
        return False
    from phm_platform.readers.unit_parsing import is_parsed

    return is_parsed(text)


def _is_familiar(text: str) -> bool:
    return is_listed(text) or bool(_OTHER_UNIT.fullmatch(normalise(text)))


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str]:
    """Separate ``EGT (°C)``, ``EGT [°C]``, ``EGT, °C`` or ``EGT;*C`` into name and unit.

    Round brackets and commas count only around a known unit: ``Eng (2)`` is all name.
    """
    header = header.translate(_WIDE_BRACKETS)
    if found := re.fullmatch(r"(.*\S)\s*\[([^\[\]]*)\]", header):
        if not found[2].isdigit():
            return found[1], found[2].strip()
    elif found := re.fullmatch(r"(.*\S)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|[,;]\s*([^,;]+))", header):
        unit = (found[2] or found[3] or "").strip()
        is_side = unit in ("L", "R", "A", "N")
        if (
            not is_side
            and not unit.isdigit()
            and (not normalise(unit) or is_unit(unit, in_brackets=True))
        ):
            return found[1], unit
    return header, ""
