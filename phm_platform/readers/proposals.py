"""Guess what the channels that were not recognised may be. A guess is shown, and never applied."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np

from phm_platform.readers.mapping import ChannelMap, make_of
from phm_platform.readers.names import meaning_of, plain_words
from phm_platform.readers.options import DEFAULT_OPTIONS, ReadOptions
from phm_platform.readers.quantities import IN_OTHER_UNITS, PER_CYLINDER, QUANTITIES
from phm_platform.readers.results import Channel, Floats
from phm_platform.readers.targets import MAX_ENGINES
from phm_platform.readers.time_columns import is_time_name
from phm_platform.readers.units import common_conversion, normalise

_LOOK_ALIKE = re.compile(
    r"cmd|command(ed)?|dem(and)?|target|tgt|ref|set|sel(ected)?|limit|lim|max|min|bug|apu|hyd\w*"
    r"|cabin|radio|warn(ing)?|valid|status|flag|rate|err(or)?|qty|brake|batt?(ery)?|vertical|ground"
)
# The highest reading of a run in each likely unit, commonest unit first.
_TOPS: dict[str, dict[str, tuple[float, float]]] = {
    "n1_pct": {"%": (60, 112)},
    "n2_pct": {"%": (75, 112)},
    "rpm": {"rpm": (1500, 200_000)},
    "egt_degc": {"degC": (400, 1050), "degF": (1050, 1800)},
    "cht_degc": {"degC": (80, 250), "degF": (250, 520)},
    "fuel_flow_kg_h": {"": (0.01, 30_000)},
    "oil_temp_degc": {"degC": (40, 140), "degF": (140, 280)},
    "oil_pressure_kpa": {"psi": (25, 150), "bar": (1.5, 12), "kPa": (150, 1500)},
    "manifold_pressure_kpa": {"inHg": (20, 60), "kPa": (70, 300), "hPa": (700, 3000)},
    "torque_pct": {"%": (30, 130)},
    "throttle_deg": {"deg": (20, 150)},
    "altitude_ft": {"ft": (300, 55_000)},
    "airspeed_kt": {"kt": (50, 450)},
    "mach": {"mach": (0.1, 1)},
    "tat_degc": {"degC": (-60, 60)},
    "sat_degc": {"degC": (-70, 55)},
}
# Words that are too vague to be aliases.
_HINTS = {
    "n1_pct": "fan lpspeed",
    "n2_pct": "core hpspeed gasgen",
    "rpm": "prop revs drehzahl regime",
    "egt_degc": "exhaust t45 t5 abgas",
    "fuel_flow_kg_h": "flow debit",
    "manifold_pressure_kpa": "boost manifold mp",
    "altitude_ft": "height hoehe",
    "airspeed_kt": "vind",
}
_FOLLOW_POWER = ("n2_pct", "egt_degc", "fuel_flow_kg_h", "manifold_pressure_kpa", "torque_pct")
_SHAFTS = ("n1_pct", "n2_pct", "rpm")
_POINTS = 500
_LEAST_LIKENESS = 0.8
_LEAST_CORRELATION = 0.6


@dataclass(frozen=True)
class Proposal:
    """What a recorded channel may be.

    Attributes
    ----------
    target
        As ``input.channels`` spells it, such as ``n1_pct:2``.
    unit
        The unit that the values suggest; empty if the file states one, or nothing tells.
    """

    channel: str
    target: str
    unit: str
    reason: str


def propose(
    channels: Sequence[Channel], mapping: ChannelMap, options: ReadOptions = DEFAULT_OPTIONS
) -> list[Proposal]:
    """Likely meanings, for what `mapping` lacks, of channels whose names mean nothing to it."""
    make = make_of(channels, options)
    decided = {name.strip().casefold() for name in options.channels}
    used = {source for channel in mapping.channels for source in channel.sources}
    unread = [
        c
        for c in channels
        if not (c in used or c.states or c.name.casefold() in decided)
        and meaning_of(c.name, options) is None
        and not make.target_of(c.name)
        and not any(_LOOK_ALIKE.fullmatch(word) for word in plain_words(c.name))
    ]
    at_s = np.linspace(0, max((c.t_s[-1] for c in channels if len(c.t_s)), default=0), _POINTS)
    curves = {c: curve for c in unread if np.ptp(curve := _curve(c.t_s, c.values, at_s)) > 0}
    shaft = next((c for c in mapping.channels if c.name in _SHAFTS), None)
    power = _curve(shaft.t_s, shaft.values(), at_s) if shaft else None
    taken = {(c.name, c.position, 0) for c in mapping.channels}
    found: dict[Channel, Proposal] = {}
    for is_named in (True,) if mapping.make and mapping.positions else (True, False):
        for name in _TOPS:
            if not is_named and _is_settled(name, {key[0] for key in taken}):
                continue
            guesses = (
                _guess(c, curves[c], name, power, is_named) for c in curves if c not in found
            )
            for _, channel, unit, reason in sorted(filter(None, guesses), key=lambda g: -g[0]):
                if (place := _place(channel.name, name)) not in taken:
                    taken.add(place)
                    target = ":".join(map(str, filter(None, place)))
                    found[channel] = Proposal(channel.name, target, unit, reason)
                    power = curves[channel] if power is None and name in _SHAFTS else power
    return [found[channel] for channel in unread if channel in found]


def propose_clock(columns: Sequence[Channel], options: ReadOptions) -> Channel | None:
    """Of a table in which no name tells the time, the column that rises most evenly."""
    if options.time_column or any(is_time_name(column.name) for column in columns):
        return None
    steps = {c: np.diff(c.values) for c in columns if not c.states and len(c.values) > 2}
    rising = [c for c, step in steps.items() if (step > 0).all()]
    # A column that counts rows rises evenly too.
    return min(
        rising,
        key=lambda c: (round(np.std(steps[c]) / np.mean(steps[c]), 1), (steps[c] == 1).all()),
        default=None,
    )


def settings_to_paste(proposals: Sequence[Proposal], time_column: str | None = None) -> str:
    """The ``[input]`` section of ``phm.toml`` that would apply the proposals; empty for none."""

    def quoted(text: str) -> str:
        return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")

    lines = ["[input]", f"time_column = {quoted(time_column)}"] if time_column else []
    for key, pairs in [
        ("channels", {p.channel: p.target for p in proposals}),
        ("units", {p.channel: p.unit for p in proposals if p.unit}),
    ]:
        if pairs:
            lines += [f"[input.{key}]", *(f"{quoted(k)} = {quoted(v)}" for k, v in pairs.items())]
    return "\n".join(lines)


def _curve(t_s: Floats, values: Floats, at_s: Floats) -> Floats:
    known = np.isfinite(values)
    return np.interp(at_s, t_s[known], values[known]) if known.any() else np.zeros(len(at_s))


def _is_settled(name: str, known: set[str]) -> bool:
    """Values alone suggest only what a recording cannot do without, and lacks."""
    return name in known or (name in _SHAFTS and bool(known & {*_SHAFTS, "torque_pct"}))


def _guess(
    channel: Channel, curve: Floats, name: str, power: Floats | None, is_named: bool
) -> tuple[float, Channel, str, str] | None:
    """How likely it is that a channel is `name`, with its unit and the reason."""
    low, top = np.percentile(curve, [2, 98])
    quantity, stated = QUANTITIES[name], normalise(channel.unit)
    if stated in ("", "deg") and quantity.unit != "deg":
        unit = next((u for u, (a, b) in _TOPS[name].items() if a <= top <= b), None)
    else:
        other = QUANTITIES[IN_OTHER_UNITS.get(name, name)].unit if is_named else quantity.unit
        other = quantity.unit if name == "rpm" else other  # a "tach" in percent is a spool's
        kinds = (quantity.unit, other, *["l/h"] * (quantity.unit == "kg/h"))
        unit = "" if not stated or any(common_conversion(stated, k) for k in kinds) else None
    follows = power is not None and np.ptp(power) > 0 and np.corrcoef(curve, power)[0, 1]
    if unit is None or (name in _FOLLOW_POWER and follows and follows < 0.3):
        return None
    values = f"reads {low:.4g} to {top:.4g}"
    values += " and follows the engine's speed" * bool(follows > _LEAST_CORRELATION)
    if is_named:
        likeness, alias = max(_likenesses(channel.name, name), default=(0.0, ""))
        reason = f"its name is like {alias!r}; it {values}"
        return (likeness, channel, unit, reason) if likeness >= _LEAST_LIKENESS else None
    score = _behaviour(name, curve, low, top, float(follows), bool(stated))
    return (score, channel, unit, f"by its values alone: it {values}") if score > 0 else None


def _behaviour(
    name: str, curve: Floats, low: float, top: float, follows: float, has_unit: bool
) -> float:
    """Above 0 if a curve has the shape of `name`. Few quantities have a shape of their own."""
    returns = max(curve[0], curve[-1]) < low + 0.35 * (top - low)
    idle = np.percentile(curve[curve > 0.05 * top], 5) / top if top > 0 else 0
    fits = {
        "n1_pct": 0.15 < idle < 0.45 and 60 < top < 112,
        "rpm": 0.15 < idle < 0.6 and (has_unit or top < 6500),
        "egt_degc": 0.45 < idle < 0.9 and follows > _LEAST_CORRELATION and top > 400,
        "fuel_flow_kg_h": has_unit and follows > _LEAST_CORRELATION,
        "airspeed_kt": low < 0.05 * top,
        "altitude_ft": top - low > 800 and (has_unit or top > 6500 or low > 0.05 * top),
    }
    return 1 + follows if returns and fits.get(name) else 0


def _likenesses(recorded: str, name: str) -> Iterator[tuple[float, str]]:
    """How much each run of a name's words is like each alias. A whole word beats a part."""
    parts = plain_words(recorded)[:8]
    runs = {"".join(parts[i:j]) for i in range(len(parts)) for j in range(i + 1, len(parts) + 1)}
    runs |= {re.sub(r"(?<=[a-z]{2})\d+$", "", run) for run in runs}
    for alias in f"{QUANTITIES[name].aliases} {_HINTS.get(name, '')}".split():
        for run in runs:
            if run == alias:
                yield 1 + len(alias) / 100, alias
            elif len(alias) > 2 and (run.startswith(alias) or run.endswith(alias)):
                yield _LEAST_LIKENESS, alias
            elif len(alias) > 4 and run[0] == alias[0]:
                yield SequenceMatcher(None, run, alias).ratio(), alias


def _place(recorded: str, name: str) -> tuple[str, int | None, int]:
    """The quantity with the engine and the cylinder that a name hints at."""
    if not QUANTITIES[name].per_engine:
        return name, None, 0
    parts = [word for word in plain_words(recorded) if not re.fullmatch(r"[nt][1-5]", word)]
    side = 2 if {"r", "rh", "right", "stbd"} & set(parts) else 1
    is_numbered = not re.match(r"(?i)(col(umn)?|ch(an(nel)?)?|var|p(aram)?)[ _]?\d+$", recorded)
    digits = re.findall(r"(?<!\d)0?([1-9])(?!\d)", " ".join(parts)) if is_numbered else []
    number = int(digits[-1]) if digits else 0
    if name in PER_CYLINDER and number and (name == "cht_degc" or "cyl" in "".join(parts)):
        return name, side, number
    return name, number if 0 < number <= MAX_ENGINES else side, 0
