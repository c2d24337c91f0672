"""Recognise a column of trend reports from its name.

A name is first looked up whole, among the engine makers' names and those of recordings. Failing
that, a telling word gives its role and system, though not its quantity.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache

from phm_platform.readers.names import meaning_of, words
from phm_platform.readers.options import DEFAULT_OPTIONS
from phm_platform.readers.quantities import COUNTERS, QUANTITIES
from phm_platform.readers.units import conversion, is_convertible, split_unit
from phm_platform.readers.variables_known import (
    KEY_VALUES,
    KNOWN,
    NO_MEASUREMENT,
    PHASES,
    Role,
    System,
)

_ALIASES = {alias: name for name, known in KNOWN.items() for alias in known.aliases.split()}
_PHASE_OF = {each: phase for phase, spellings in PHASES.items() for each in spellings.split()}
_PHASE_PREFIX = re.compile(r"^(take ?off|to|tko|climb|clb|cruise|crz|snapshot ?\d+) (?=.)")
_SOURCE = re.compile(r"sensed|measured|selected|sel|raw|mean|avg|average|value|act|actual|peak")
_SHORT_FORMS = {"pressure": "press", "vibration": "vib", "temperature": "temp"}
_UNIT_WORD = re.compile(r"(deg)?[cfkr]?|\d+|pct|%|ft|kpa|hpa|psia?")

# Answers, identifiers and counters: a model that read them would learn nothing of the engine.
_IGNORED_WORDS = re.compile(
    r"rul|ttf|remaining|label|fail(ure|ed)?|fault|faulty|truth|unnamed|id|esn|serial|tail"
    r"|registration|cycles?|[ct]s[no]|timestamp|date|cumulative|cum|count|counter|since|redline"
    r"|limit|latitude|longitude"
)
_IGNORED_NAMES = re.compile(
    r"index|idx|row( (no|number))?|time|year|month|day|age|life|position|aircraft|target"
    r"|((engine|flight|total) )?hours|flight( (no|number))?|.*\bvib.* (phase|angle)"
)
_SYSTEM_WORDS: dict[System, re.Pattern[str]] = {
    "vibration": re.compile(r"vib\w*"),
    "oil": re.compile(r"oil\w*"),
    "gas_path": re.compile(r"egt\w*|itt|tgt|margin|n[23]|fuel|ff|z(t49|pcn25|wf36)|[hl]p[ct]"),
}
_CONTEXT_WORDS = re.compile(
    r"alt|p?altitude|palt|elevation|mach|[tso]at|d?isa|t?amb|pamb|ambient|outside|inlet|weather"
    r"|season|humidity|wind|(op|os|(op)?setting|condition|context)\d*|operating|regime|throttle"
    r"|z?[tp]la|tra|thrust|derate|flex|n1[ck]?|epr|[tp][012]|t12|dmd|demand|airspeed|[ict]as"
    r"|weight|payload|load|manifold|torque|bleeds?|packs?|ice|antiice"
)
_CONTEXT_NAMES = re.compile(r"((total |static )?air )?(temp|press)|rpm|fan speed")


@dataclass(frozen=True)
class Variable:
    """What a column is taken for.

    Attributes
    ----------
    quantity
        The canonical name of what it measures, if the whole name is understood.
    label
        What an engineer calls it; empty if its own name must do.
    unit
        A unit that is part of the name.
    is_recognised
        False if nothing in the name tells, so that the role is a mere default.
    """

    role: Role
    system: System | None = None
    quantity: str | None = None
    label: str = ""
    unit: str = ""
    is_recognised: bool = True


def recognise(name: str, beside: Collection[str] = ()) -> Variable:
    """What a column's name says, `beside` the other columns of its table.

    Examples
    --------
    >>> [recognise(name).quantity for name in ["ZT49", "Sensed_Fan_Speed", "TGT (degC)"]]
    ['egt_degc', 'n1_pct', 'egt_degc']
    """
    found = _recognise(name)
    # Where the demanded speed is given, as in C-MAPSS, what the fan makes of it tells of health.
    if found.quantity in ("n1_pct", "epr") and any(words(b) == ["nf", "dmd"] for b in beside):
        return replace(found, role="engine", system="gas_path")
    return found


def phase_named(text: str) -> str | None:
    """The phase of flight that a word such as ``T/O`` or ``CRZ`` stands for."""
    return _PHASE_OF.get("".join(words(text)))


def canonical_unit(quantity: str | None) -> str | None:
    """The unit of a quantity, which the end of its name gives."""
    if quantity in QUANTITIES:
        return QUANTITIES[quantity].unit
    return {"degc": "degC", "kpa": "kPa"}.get((quantity or "").rpartition("_")[2])


def to_canonical(quantity: str | None, unit: str | None) -> tuple[float, float] | None:
    """Scale and offset from `unit` to the quantity's own; None if that cannot be told."""
    target = canonical_unit(quantity)
    factors = conversion(unit, target) if unit and target else None
    is_difference = quantity == "egt_margin_degc"
    return (factors[0], 0.0) if factors and is_difference else factors


@lru_cache(maxsize=4096)
def _recognise(name: str) -> Variable:
    bare, unit = split_unit(name)
    parts = [_SHORT_FORMS.get(word, word) for word in words(bare) if not _SOURCE.fullmatch(word)]
    parts = _PHASE_PREFIX.sub("", " ".join(parts)).split()
    if parts[-2:] == ["delay", "s"]:
        return Variable("engine", "gas_path", unit="s")
    if name in KEY_VALUES:
        label, system, unit = KEY_VALUES[name]
        return Variable("engine", system, label=label, unit=unit)
    if found := _look_up(parts):
        return replace(found, unit=unit or found.unit)
    telling = [word for word in parts if not _UNIT_WORD.fullmatch(word)]
    phrase = " ".join(telling)
    if _IGNORED_NAMES.fullmatch(phrase) or any(map(_IGNORED_WORDS.fullmatch, telling)):
        return Variable("ignored")
    if phrase == "flight score":
        return Variable("use")
    for system, pattern in _SYSTEM_WORDS.items():
        if any(map(pattern.fullmatch, telling)):
            return Variable("engine", system, unit=unit)
    if _CONTEXT_NAMES.fullmatch(phrase) or any(map(_CONTEXT_WORDS.fullmatch, telling)):
        return Variable("context", unit=unit)
    return Variable("engine", "other", unit=unit, is_recognised=False)


def _look_up(parts: list[str]) -> Variable | None:
    """The whole name as a canonical one, a maker's or a recorder's, perhaps with its unit."""
    if (canonical := "_".join(parts)) in KNOWN and canonical_unit(canonical):
        return _known(canonical, canonical_unit(canonical) or "")
    for n_unit_words in range(min(3, len(parts))):
        stem = "".join(parts[: len(parts) - n_unit_words])
        unit = "/".join(parts[len(parts) - n_unit_words :])
        for spelling in (stem, stem.removeprefix("z")):
            if spelling in NO_MEASUREMENT.split():
                return Variable("ignored")
            if spelling in _ALIASES and (not unit or is_convertible(unit)):
                return _known(_ALIASES[spelling], unit)
    for spelling in (" ".join(parts), " ".join(parts).removeprefix("z")):
        meaning = meaning_of(spelling, DEFAULT_OPTIONS)
        if meaning and meaning.name in KNOWN:
            return _known(meaning.name, meaning.unit)
        if meaning and meaning.name in COUNTERS:
            return Variable("ignored")
        if meaning and meaning.name in QUANTITIES and not QUANTITIES[meaning.name].per_engine:
            return Variable("context", quantity=meaning.name, unit=meaning.unit)
    return None


def _known(name: str, unit: str) -> Variable:
    label, system, _ = KNOWN[name]
    return Variable("engine" if system else "context", system, name if label else None, label, unit)
