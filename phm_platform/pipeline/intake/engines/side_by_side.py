"""Reports that hold an aircraft's engines side by side in one row, as ACMS reports do."""

import re
from collections import defaultdict
from dataclasses import replace

import pandas as pd

from phm_platform.readers import Table
from phm_platform.readers.names import position_in
from phm_platform.readers.variables import recognise

_PLACE = r"(?P<place>[1-4]|[lr]h?|left|right)"
_APART = (
    re.compile(rf"(?P<stem>.+?)[ _.#-]+(?:e|eng(?:ine)?)?[ _]?{_PLACE}", re.IGNORECASE),
    re.compile(rf"(?:e|eng(?:ine)?)?[ _]?{_PLACE}[ _.-]+(?P<stem>.+)", re.IGNORECASE),
)
_GLUED = re.compile(r"(?P<stem>.+)(?P<place>[1-4])")


def split_place(name: str) -> tuple[str, int | None]:
    """``EGT_2``, ``ENG2 EGT`` or ``EGT2`` as the name of what is measured, and the position."""
    for pattern in _APART:
        if found := pattern.fullmatch(name):
            return found["stem"], position_in(found["place"])
    found = _GLUED.fullmatch(name)
    if found and (found["stem"].casefold() == "esn" or recognise(found["stem"]).quantity):
        return found["stem"], int(found["place"])
    return name, None


def one_row_per_engine(table: Table) -> Table:
    """The table with a `position` column, if it has the same variables for several engines."""
    places: dict[str, dict[int, str]] = defaultdict(dict)
    for name in table.frame:
        stem, position = split_place(name)
        if position:
            places[stem][position] = name
    places = {stem: names for stem, names in places.items() if len(names) > 1}
    if not places:
        return table
    stems = {name: stem for stem, names in places.items() for name in names.values()}
    shared = [name for name in table.frame if name not in stems and name not in places]
    engines = []
    for position in sorted({position for names in places.values() for position in names}):
        own = [names[position] for names in places.values() if position in names]
        rows = table.frame[shared + own].dropna(subset=own, how="all")
        engines.append(rows.rename(columns=stems).assign(position=str(position)))
    return replace(
        table,
        frame=pd.concat(engines, ignore_index=True),
        units={stems.get(name, name): unit for name, unit in table.units.items()},
        notes=(*table.notes, f"Read each row as the reports of {len(engines)} engines."),
    )
