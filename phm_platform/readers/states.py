"""Translate recorded states into ``on_ground`` and ``flight_mode`` codes."""

import re
from typing import NamedTuple

import numpy as np

from phm_platform.readers.names import compact
from phm_platform.readers.quantities import FLIGHT_MODES
from phm_platform.readers.results import Channel, Floats

_MODE_WORDS = {
    "preflight": "preflight|parked|poweron|gate|standing",
    "start": "(engine|eng)?start(up)?",
    "taxi": "taxi(out|in|ing)?",
    "take-off": "takeoff(roll|run)?|to|tkof",
    "climb": "(initial)?climb|clb|goaround",
    "cruise": "cruise|crz|enroute",
    "descent": "descent|descend|des",
    "approach": "(final)?approach|app|final",
    "landing": "landing(roll)?|rollout|flare|touchdown",
}
_GROUND_WORDS = (
    "(in)?air|airborne|(in)?flight|空中",
    "(on)?(ground|gnd|grnd)|(gear)?compressed|地面",
)
_TRUTH_WORDS = ("0|false|no|off", "1|true|yes|on")
_SWITCH_WORDS = ("0|false|no|off|closed?|notopen", r"[1-9]|1[0-5]|true|yes|on|open|notclosed")


class Motion(NamedTuple):
    """An airspeed, or else an altitude."""

    t_s: Floats
    values: Floats
    is_speed: bool


def labels_of(channel: Channel) -> tuple[Floats, list[str]]:
    """A channel's distinct values, and each as text."""
    values = channel.values
    codes = np.unique(np.append(values[:1], values[1:][values[1:] != values[:-1]]))
    codes = codes[np.isfinite(codes)]
    if channel.states:
        return codes, [channel.states[int(code)] for code in codes]
    return codes, [f"{code:.15g}" for code in codes]


def flight_mode_codes(channel: Channel, meanings: dict[str, str]) -> dict[float, float]:
    """Recorded value -> index into `FLIGHT_MODES`. Bare numbers need `meanings`."""
    patterns = tuple(_MODE_WORDS[mode] for mode in FLIGHT_MODES)
    return _translate(channel, meanings, patterns)


def switch_codes(channel: Channel) -> dict[float, float]:
    """Recorded value -> 1 for on, 0 for off. A word with a bit for each engine is on if any is."""
    codes, labels = labels_of(channel)
    if not channel.states and not all(label.isdecimal() and int(label) < 16 for label in labels):
        return {}
    return _translate(channel, {}, _SWITCH_WORDS) if len(codes) else {}


def on_ground_codes(
    channel: Channel,
    ground_code: int | None,
    is_stated: bool,
    motion: Motion | None,
) -> dict[float, float]:
    """Recorded value -> 1 on the ground, 0 in the air.

    Recorders disagree on whether 1 means air or ground. Unless words, the make, the name or
    the user settle it, the ground is the state in which the aircraft starts from rest, or else
    the one in which `motion` is lower.
    """
    if codes := _translate(channel, {}, _GROUND_WORDS):
        return codes
    if ground_code is not None and not channel.states:
        return {float(code): float(code == ground_code) for code in labels_of(channel)[0]}
    codes = _translate(channel, {}, _TRUTH_WORDS)
    if is_stated or re.search("on(ground|grnd|gnd)", compact(channel.name)):
        return codes
    if len(codes) != 2 or motion is None or not (known := np.isfinite(motion.values)).any():
        return {}
    level = np.interp(channel.t_s, motion.t_s[known], motion.values[known])
    slow, fast = sorted(codes, key=lambda code: level[channel.values == code].mean())
    at_rest = channel.values[: np.argmax(level > 0.3 * np.quantile(level, 0.95))]
    if motion.is_speed and len(at_rest) > 3 and np.mean(at_rest == fast) > 0.9:
        slow, fast = fast, slow
    return {slow: 1.0, fast: 0.0}


def _translate(
    channel: Channel, meanings: dict[str, str], patterns: tuple[str, ...]
) -> dict[float, float]:
    codes, labels = labels_of(channel)
    if len(codes) > 100:
        return {}
    return {
        float(code): float(index)
        for code, label in zip(codes, labels, strict=True)
        for index, pattern in enumerate(patterns)
        if re.fullmatch(pattern, compact(meanings.get(label, label)))
    }
