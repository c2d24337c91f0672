"""The form that shows how each column of a file is read, and takes corrections."""

from typing import Any, NamedTuple

import pandas as pd

from phm_platform.client.inspection import Inspection
from phm_platform.readers.quantities import VOCABULARY
from phm_platform.readers.targets import IGNORED
from phm_platform.report.wording import number
from phm_platform.web.visits import Visit

_MOST_UNREAD = 300


class Line(NamedTuple):
    channel: str
    read_as: str
    """As in ``input.channels``, without the engine."""
    place: str
    """The engine's position, then any cylinder: "1" or "1:4"."""
    unit: str
    values: str
    remark: str
    is_doubtful: bool = False


def channel_form(reading: Inspection) -> dict[str, Any]:
    read = [
        Line(
            row.channel,
            row.read_as,
            ":".join(str(int(part)) for part in (row.engine, row.cylinder) if pd.notna(part)),
            _text(row.recorded_unit),
            _range(row.min, row.max, _text(row.unit)),
            f"{row.invalid_pct:.0f} % invalid" if row.invalid_pct >= 5 else _text(row.how),
            row.invalid_pct >= 50,
        )
        for row in reading.channels.itertuples()
    ]
    proposed = {
        row.channel: f"Could be {row.read_as}{f' in {row.unit}' * bool(row.unit)}: {row.reason}"
        for row in reading.proposals.itertuples()
    }
    unread = [
        Line(
            row.channel,
            "",
            "",
            _text(row.unit),
            _range(row.min, row.max, "") or _text(row.first_values),
            proposed.get(row.channel, ""),
            row.channel in proposed,
        )
        for row in reading.unread.itertuples()
    ]
    likely = [line for line in unread if line.is_doubtful]
    meanings = {name: each.description.rstrip(".") for name, each in VOCABULARY.items()}
    return {
        "lines": read + likely,
        "others": [line for line in unread if not line.is_doubtful][:_MOST_UNREAD],
        "meanings": {"": "Kept as recorded"} | dict(sorted(meanings.items(), key=lambda m: m[1])),
    }


def corrections(visit: Visit) -> dict[str, dict[str, str | None]]:
    """The entries of ``input.channels`` and ``input.units`` for the fields that were changed."""
    names = ("channel", "read_as", "place", "unit", "was_read_as", "was_unit")
    channels: dict[str, str | None] = {}
    units: dict[str, str | None] = {}
    for channel, read_as, place, unit, was_read_as, was_unit in zip(
        *map(visit.fields.getlist, names), strict=False
    ):
        if f"{read_as}:{place.strip()}" != was_read_as:
            channels[channel] = f"{read_as}:{place.strip()}".rstrip(":") if read_as else IGNORED
        if unit.strip() != was_unit:
            units[channel] = unit.strip() or None
    return {"channels": channels, "units": units}


def _range(low: float, high: float, unit: str) -> str:
    return "" if pd.isna(low) else f"{number(low)} to {number(high)} {unit}".rstrip()


def _text(value: object) -> str:
    return "" if pd.isna(value) else str(value)
