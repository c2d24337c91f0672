"""What the user says about crack files, beyond what the files say themselves."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

SAME_RATIO = 0.015
"""Load ratios that differ by no more are one, as a machine logs it."""

_FLAGS = {"factors": "geometry-factor"}
_FIELD = re.compile(r"\b([a-z_]+_(?:mm|kn|mpa)|(?:load|aspect)_ratio|(?<!geometry )factors)\b")


@dataclass(frozen=True)
class CrackOptions:
    """The flags of ``phm add cracks``."""

    loading: Mapping[str, Any] = field(default_factory=dict)
    """The fields of `Loading` that were given."""
    units: Mapping[str, str] = field(default_factory=dict)
    """By role: length, delta_k or rate."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """By role: cycles, length, delta_k, rate or specimen."""
    group: str | None = None
    group_by: tuple[str, ...] | None = None
    prefix: str = ""
    paris_window: tuple[float, float] | None = None


def in_flags(message: str) -> str:
    """Reword a message about the fields of a `Loading` for the command line."""
    return _FIELD.sub(lambda name: "--" + _FLAGS.get(name[0], name[0]).replace("_", "-"), message)
