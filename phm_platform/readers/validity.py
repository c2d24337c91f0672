"""Columns that say when another channel, or the whole row, is valid."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phm_platform.readers.names import compact
from phm_platform.readers.results import Channel, Floats
from phm_platform.readers.states import labels_of

_FLAG = re.compile(
    r"(?:(?P<before>valid|invalid)(?=.))?(?P<of>.*?)(?:is)?"
    r"(?P<after>invalid|validity|valid|ok|fail(?:ed|ure)?|fault|bad|ssm|status|quality|qc|flag)?"
    r"(?:flag|bit)?"
)
_HINT = re.compile(r"valid|ok$|fail|fault|bad|ssm|status|quality|qc|flag", re.IGNORECASE)
_WHOLE_ROW = ("", "data", "row", "frame", "record", "sample")
_GOOD = re.compile(r"valid|ok|good|normal(operation)?")
_BAD = re.compile(r"invalid|notvalid|bad|fail(ed|ure)?(warning)?|fault|error|ncd|fw|ft|nodata")
_TRUE, _FALSE = re.compile(r"1|true|yes|y|on"), re.compile(r"0|false|no|n|off")


class Flag(NamedTuple):
    """Each verdict holds until the next."""

    t_s: Floats
    is_valid: NDArray[np.bool_]


def may_be_flag(channel: Channel) -> bool:
    return bool(_HINT.search(channel.name))


def find_flags(
    channels: Sequence[Channel], flagged: Collection[Channel], notes: list[str]
) -> dict[str, Flag]:
    """The flag of each of `flagged` that has one, by its name: ``N1 valid`` for ``N1``."""
    by_name = {compact(channel.name): channel for channel in flagged}
    own: dict[str, Flag] = {}
    shared: dict[str, Flag] = {}
    for column in sorted(filter(may_be_flag, channels), key=lambda c: c.name):
        found = _FLAG.fullmatch(compact(column.name))
        if not found or not (kind := found["before"] or found["after"]) or column in flagged:
            continue
        is_shared = found["of"] in _WHOLE_ROW and "valid" in kind
        if not is_shared and found["of"] not in by_name:
            continue
        is_valid = _verdicts(column, kind)
        whose = "every channel" if is_shared else repr(by_name[found["of"]].name)
        if is_valid is None:
            notes.append(
                f"{column.name!r} may say when {whose} is valid, but its codes are unknown: "
                "it was not applied (see input.missing_values)."
            )
        elif not is_valid.all():
            notes.append(
                f"{column.name!r} marks {1 - is_valid.mean():.1%} of {whose} as invalid"
                + ("." if is_valid.any() else "; if that is wrong, ignore it in input.channels.")
            )
            names = [c.name for c in flagged] if is_shared else [by_name[found["of"]].name]
            (shared if is_shared else own).update(dict.fromkeys(names, Flag(column.t_s, is_valid)))
    both = {name: _both(flag, shared[name]) for name, flag in own.items() if name in shared}
    return shared | own | both


def masked(channel: Channel, missing_values: tuple[float, ...], flag: Flag | None) -> Floats:
    """A channel's values, with NaN for those that stand for no data or are flagged."""
    values = channel.values
    if missing_values:
        values = np.where(np.isin(values, missing_values), np.nan, values)
    return values if flag is None else np.where(_at(flag, channel.t_s), values, np.nan)


def _at(flag: Flag, t_s: Floats) -> NDArray[np.bool_]:
    return flag.is_valid[np.maximum(np.searchsorted(flag.t_s, t_s, "right") - 1, 0)]


def _both(first: Flag, second: Flag) -> Flag:
    t_s = np.union1d(first.t_s, second.t_s)
    return Flag(t_s, _at(first, t_s) & _at(second, t_s))


def _verdicts(column: Channel, kind: str) -> NDArray[np.bool_] | None:
    """None unless words, or the column's name, tell which of its codes are the good ones."""
    codes, labels = labels_of(column)
    true_is_good = kind in ("valid", "validity", "ok")
    is_oriented = true_is_good or bool(_BAD.fullmatch(kind))
    bad = []
    for code, label in zip(codes, map(compact, labels), strict=True):
        if is_oriented and (_TRUE.fullmatch(label) or _FALSE.fullmatch(label)):
            bad += [code] * (bool(_TRUE.fullmatch(label)) != true_is_good)
        elif _BAD.fullmatch(label):
            bad.append(code)
        elif not _GOOD.fullmatch(label) and len(codes) > 1:
            return None
    return ~np.isin(column.values, bad)
