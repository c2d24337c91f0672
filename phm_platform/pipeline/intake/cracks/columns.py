"""A crack file's columns by role, in the units that are stored. A unit is never guessed."""

import math

import pandas as pd

from phm_platform.errors import InputError, UsageError
from phm_platform.pipeline.intake.cracks.headers import (
    TARGETS,
    kind_of,
    rate_factor,
    recognise,
    stated_size,
    unit_size,
    words,
)
from phm_platform.pipeline.intake.cracks.options import CrackOptions
from phm_platform.readers import Table

_EXAMPLES = {
    "length": "mm, m or in",
    "delta_k": "MPa-sqrt-m or ksi-sqrt-in",
    "rate": "m/cycle, mm/cycle or in/cycle",
}


class Columns:
    """A table's columns by role, as their names and the user's flags tell."""

    def __init__(self, table: Table, options: CrackOptions) -> None:
        self._table, self._options = table, options
        self._roles = {
            name: recognise(name, table.units.get(name, "")) if table.has_header else "other"
            for name in table.frame
        }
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
            if words(wanted) in (words(name), words(f"{name} {self._unit(name)}")):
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
        """A column in cycles, or in its unit of `TARGETS`."""
        values = self._table.frame[name]
        if values.dtype != float:
            raise InputError(f"column {name!r} holds no numbers.")
        values = values.where(values.abs() < math.inf)
        if role != "cycles" and kind_of(role) not in TARGETS:
            return values
        is_whole_crack = role == "length" and any(w.startswith("2a") for w in words(name))
        return values * self._unit_size(name, role) / (2 if is_whole_crack else 1)

    def has_unit(self, name: str, role: str) -> bool:
        return stated_size(name, self._unit(name), role) is not None

    def _unit(self, name: str) -> str:
        return self._table.units.get(name, "")

    def _unit_size(self, name: str, role: str) -> float:
        unit, kind = self._unit(name), kind_of(role)
        stated, given = stated_size(name, unit, role), self._options.units.get(kind)
        if stated is None and unit:
            wanted = TARGETS.get(kind, "cycles")
            raise InputError(f"column {name!r} is in {unit}, which does not convert to {wanted}.")
        if stated is None and given is None:
            advice = f"name it as in '{name} ({TARGETS[kind]})'"
            if kind in _EXAMPLES:
                advice = f"give {_flag(kind)} {_EXAMPLES[kind]}"
            raise InputError(f"column {name!r} states no known unit: {advice}.")
        if given is None:
            return stated or 1.0
        size = flag_size(kind, given) * (rate_factor(f"{name} ({unit})") if kind == "rate" else 1)
        if stated and not math.isclose(size, stated, rel_tol=1e-6):
            raise InputError(
                f"column {name!r} states a unit that contradicts {_flag(kind)} {given}."
            )
        return size


def flag_size(kind: str, unit: str) -> float:
    """The size of the unit that a flag names."""
    if (size := unit_size(kind, unit)) is None:
        raise UsageError(f"{_flag(kind)} takes a unit such as {_EXAMPLES[kind]}, not {unit!r}.")
    return size


def _flag(kind: str) -> str:
    return f"--{kind.replace('_', '-')}-unit"
