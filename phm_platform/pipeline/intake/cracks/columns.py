"""What each column of a crack file holds, and in which unit. A unit is never guessed."""

import math
import re
import unicodedata

import pandas as pd

from phm_platform.errors import InputError, UsageError
from phm_platform.pipeline.intake.cracks.options import CrackOptions
from phm_platform.readers import Table

_MM_PER_INCH = 25.4
_MPA_PER_KSI = 6.894757293168
_LENGTHS_MM = {"mm": 1.0, "m": 1e3, "cm": 10.0, "um": 1e-3, "nm": 1e-6}
_LENGTHS_MM |= dict.fromkeys(["in", "inch", "inches"], _MM_PER_INCH)

# Spellings, as `_words` joins them, and their size in mm, MPa sqrt(m), m/cycle or cycles.
_UNITS = {
    "length": _LENGTHS_MM,
    "delta_k": {
        stress + root.format(length): mpa * math.sqrt(_LENGTHS_MM[length] / 1000)
        for stress, mpa in [("mpa", 1.0), ("ksi", _MPA_PER_KSI)]
        for length in ("m", "mm", "in", "inch")
        for root in ("sqrt{}", "root{}", "{}05", "{}12")
    },
    "rate": {
        length + per: mm / 1000
        for length, mm in _LENGTHS_MM.items()
        for per in ("", "cycle", "cycles", "cyc", "c")
    },
    "cycles": {"cycles": 1.0, "cycle": 1.0, "kcycles": 1e3, "thousands": 1e3, "x1000": 1e3},
}
_EXAMPLES = {
    "length": "mm, m or in",
    "delta_k": "MPa-sqrt-m or ksi-sqrt-in",
    "rate": "m/cycle, mm/cycle or in/cycle",
}
_NAMES = {
    "cycles": r"(n|(n|num|numberof|noof|load|total)?cycles?(count|number|no|n)?)\d*",
    "length": r"(2a|a|(half)?(crack)?(half)?(length|size)a?|crack)\d*",
    "delta_k": r"(d|delta|del)k|krange|(stressintensity(factor)?|sif)range",
    "rate": r"dadn|(crack)?(growth)?rate",
    "specimen": r"(specimen|sample|test|panel|coupon|curve)(id|no|number|name)?|id",
    "load_ratio": r"r|(load|stress|r)ratior?",
    "width_mm": r"(width|w)mm",
    "thickness_mm": r"(thickness|b)mm",
    "max_load_kn": r"(maxload|pmax)kn",
    "stress_range_mpa": r"stressrangempa",
    "group": r"material|alloy|group|environment|orientation|grainsize.*|temp(erature)?(deg)?[cfk]?",
    "other": r"(time|date|index|row|column|load|force|freq|kmax|mean|average).*|no",
}


class Columns:
    """A table's columns by role, as their names and the user's flags tell."""

    def __init__(self, table: Table, options: CrackOptions) -> None:
        self._table, self._options = table, options
        self._roles = {name: self._recognise(name) for name in table.frame}
        for role, name in options.columns.items():
            self._roles = {n: None if r == role else r for n, r in self._roles.items()}
            self._roles[self.called(name)] = role
        if options.group_by is not None:
            self._roles = {n: "other" if r == "group" else r for n, r in self._roles.items()}
            for name in map(self.called, options.group_by):
                if self._roles[name] not in ("load_ratio", "specimen"):
                    self._roles[name] = "group"

    def called(self, wanted: str) -> str:
        """The column that the user means, with or without its unit, in any case."""
        for name in self._table.frame:
            if _words(wanted) in (_words(name), self._header(name)):
                return name
        raise InputError(f"has no column {wanted!r}, only {self.listing}.")

    @property
    def listing(self) -> str:
        names = list(self._table.frame)
        return ", ".join(map(repr, names[:8])) + (", ..." if len(names) > 8 else "")

    def having(self, role: str | None) -> list[str]:
        """The columns of a role; of None, the numeric ones that have no role."""
        frame = self._table.frame
        found = [name for name, its_role in self._roles.items() if its_role == role]
        return found if role else [name for name in found if frame[name].dtype == float]

    def only(self, role: str) -> str | None:
        found = self.having(role)
        if len(found) > 1:
            raise InputError(f"has several columns for the {role}: {', '.join(found)}.")
        return found[0] if found else None

    def values(self, name: str, role: str) -> pd.Series:
        """A column in mm, MPa sqrt(m), m/cycle or cycles."""
        values = self._table.frame[name]
        if values.dtype != float:
            raise InputError(f"column {name!r} holds no numbers.")
        values = values.where(values.abs() < math.inf)
        if role not in _UNITS:
            return values
        is_whole_crack = role == "length" and "".join(_words(name)).startswith("2a")
        return values * self._unit_size(name, role) / (2 if is_whole_crack else 1)

    def _unit_size(self, name: str, role: str) -> float:
        stated = _split(self._header(name), role)[1]
        if role == "cycles":
            if not stated and name in self._table.units:
                raise InputError(f"column {name!r} is in {self._table.units[name]}, not in cycles.")
            return _UNITS[role][stated or "cycles"]
        flag, given = _flag(role), self._options.units.get(role)
        if not given and not stated:
            raise InputError(
                f"column {name!r} states no known unit: give {flag} {_EXAMPLES[role]}."
            )
        size = unit_size(role, given or stated)
        if stated and size != _UNITS[role][stated]:
            raise InputError(f"column {name!r} states a unit that contradicts {flag} {given}.")
        return size

    def _header(self, name: str) -> list[str]:
        words, unit = _words(name), _words(self._table.units.get(name, ""))
        return words if words[len(words) - len(unit) :] == unit else words + unit

    def _recognise(self, name: str) -> str | None:
        if not self._table.has_header:
            return "other"
        for role, pattern in _NAMES.items():
            stems = _split(self._header(name), role)[0], "".join(_words(name))
            if any(re.fullmatch(pattern, stem) for stem in stems):
                return role
        return None


def unit_size(role: str, unit: str) -> float:
    try:
        return _UNITS[role]["".join(_words(unit))]
    except KeyError:
        raise UsageError(f"{_flag(role)} takes {_EXAMPLES[role]}, not {unit!r}.") from None


def is_label(name: str) -> bool:
    """Whether a column names things, so that ``007`` and ``7`` must stay apart."""
    return bool(re.fullmatch(_NAMES["specimen"], "".join(_words(name))))


def _flag(role: str) -> str:
    return f"--{role.replace('_', '-')}-unit"


def _words(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text).casefold()
    for sign, word in [("\u03b4", "d"), ("\u2206", "d"), ("\u221a", " sqrt "), ("\u03bc", "u")]:
        text = text.replace(sign, word)
    return [word for word in re.findall(r"[^\W_]+", text) if word != "per"]


def _split(words: list[str], role: str) -> tuple[str, str]:
    """A header's name and the unit that it ends in, if any."""
    for cut in range(1, len(words)):
        if "".join(words[cut:]) in _UNITS.get(role, ()):
            return "".join(words[:cut]), "".join(words[cut:])
    return "".join(words), ""
