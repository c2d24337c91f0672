"""Tell a live sensor from an input that is unwired, dead or unused."""

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from phm_platform.readers.mapped import MappedChannel
from phm_platform.readers.quantities import SHAFTS
from phm_platform.readers.results import Channel, Floats

_POINTS, _GLANCED = 256, 512
# Cylinders' temperatures, in °C.
_COLD, _WARM = 50.0, 100.0
_CLEAR_MOVE, _STEADY = 50.0, 15.0
_FAR_ABOVE = 250.0
_LEAST_CORRELATION = 0.3
_SAME_SPEED = 0.02
_glances: WeakKeyDictionary[Channel, Floats] = WeakKeyDictionary()  # a recording is mapped often


def glance(channel: Channel) -> Floats:
    """Some hundreds of values from all over a channel that has some, sorted."""
    if (values := _glances.get(channel)) is None:
        values = channel.values[:: (len(channel.values) // _GLANCED) | 1]
        known = np.isfinite(values)
        values = values[known] if known.any() else channel.values[np.isfinite(channel.values)]
        values.sort()
        _glances[channel] = values
    return values


def is_idle_input(channel: Channel) -> bool:
    """Whether a channel reads nothing but zero, or one negative value."""
    values = glance(channel)
    return bool(values[0] == values[-1] <= 0 and np.nanmax(channel.values) <= 0)


def impossible_share(mapped: MappedChannel) -> float:
    """Roughly how much of a channel is out of its quantity's range."""
    values = glance(mapped.sources[0])
    if mapped.missing_values:
        values = values[~np.isin(values, mapped.missing_values)]
    low, high = ((limit - mapped.offset) / mapped.scale for limit in mapped.quantity.valid_range)
    if len(values) and low <= values[0] and values[-1] <= high:
        return 0.0
    return np.count_nonzero((values < low) | (values > high)) / max(len(values), 1)


def without_dead_probes(
    mapped: MappedChannel, trusted: Sequence[bool], notes: list[str]
) -> MappedChannel | None:
    """An engine's cylinders, less those that cannot be measuring one; None if none is left.

    A cylinder that runs cold, or does not fire, still follows the others. It is kept, as are those
    that are `trusted`.
    """
    at_s = mapped.t_s[:: (len(mapped.t_s) // _POINTS) | 1]
    curves = np.array([_at(source, at_s) for source in mapped.sources])
    faults = _faults(curves * mapped.scale + mapped.offset, mapped.quantity.valid_range)
    faults = ["" if is_kept else fault for fault, is_kept in zip(faults, trusted, strict=True)]
    for fault in dict.fromkeys(filter(None, faults)):
        names = [repr(s.name) for s, f in zip(mapped.sources, faults, strict=True) if f == fault]
        notes.append(
            f"Left out as dead or unwired, for {fault}: {', '.join(names)} (see input.channels)."
        )
    alive = [index for index, fault in enumerate(faults) if not fault]
    sources = tuple(mapped.sources[index] for index in alive)
    numbers = tuple(mapped.numbers[index] for index in alive)
    return replace(mapped, sources=sources, numbers=numbers) if alive else None


def phantom_engines(channels: Sequence[MappedChannel]) -> dict[int, str]:
    """The positions that hold no engine, beside some that do, each with the reason."""
    engines: dict[int, list[MappedChannel]] = {}
    for channel in channels:
        if channel.position:
            engines.setdefault(channel.position, []).append(channel)
    if len(engines) < 2:
        return {}
    has_shafts = any(channel.name in SHAFTS for channel in channels)
    reasons = {}
    for position, own in engines.items():
        measured = [c for c in own if not c.quantity.categorical]
        is_gauge = len(measured) < 2 and not any(c.name in (*SHAFTS, "egt_degc") for c in own)
        may_be_cold = not any(channel.name in SHAFTS for channel in own)
        if not any(_shows_life(channel, may_be_cold) for channel in measured):
            reasons[position] = "nothing shows that one runs"
        elif has_shafts and is_gauge and position > 1:
            reasons[position] = "it has no speed and no gas temperature"
    return reasons if len(reasons) < len(engines) else {}


def are_two_pick_ups(first: Channel, second: Channel) -> bool:
    """Whether two speeds agree nearly throughout, or one of them never turns."""
    if is_idle_input(first) or is_idle_input(second):
        return True
    at_s = first.t_s[:: (len(first.t_s) // _POINTS) | 1]
    one, other = _at(first, at_s), _at(second, at_s)
    return bool(np.mean(np.abs(one - other) <= _SAME_SPEED * np.fmax.reduce(one)) > 0.97)


def _shows_life(channel: MappedChannel, may_be_cold: bool) -> bool:
    if is_idle_input(channel.sources[0]) or impossible_share(channel) == 1:
        return False
    if may_be_cold or channel.quantity.unit != "degC":
        return True
    values = glance(channel.sources[0]) * channel.scale + channel.offset
    return bool(values.max() >= _COLD or np.ptp(values) > _STEADY)


def _at(channel: Channel, at_s: Floats) -> Floats:
    return channel.values[np.minimum(np.searchsorted(channel.t_s, at_s), len(channel.t_s) - 1)]


def _faults(curves: Floats, valid_range: tuple[float, float]) -> list[str]:
    """What is wrong with each row of temperatures; empty for a sound one."""
    is_valid = (curves >= valid_range[0]) & (curves <= valid_range[1])
    faults = np.where(is_valid.mean(axis=1) < 0.5, "impossible readings", "").astype(object)
    sound = np.flatnonzero(faults == "")
    curves = curves[sound][:, is_valid[sound].all(axis=0)]
    if len(sound) < 2 or curves.shape[1] < 5:
        return faults.tolist()
    ordered, margin = np.sort(curves, axis=1), curves.shape[1] // 50
    spans, tops = ordered[:, -1 - margin] - ordered[:, margin], ordered[:, -1 - margin]
    moves = spans > _CLEAR_MOVE
    is_steady = moves.any() & (spans < min(_STEADY, 0.1 * spans.max()))
    is_steady |= (spans == 0) & (spans.max() > _STEADY)
    faults[sound[is_steady]] = "not moving with the others"
    is_cold = (tops < _COLD) & (tops[~is_steady].max() > _WARM)
    faults[sound[is_cold]] = "never warming"
    if (rest := ~is_steady & ~is_cold).sum() > 2:
        usual = np.median(curves[rest], axis=0)
        is_odd = (curves - usual > _FAR_ABOVE).mean(axis=1) > 0.95
        if np.ptp(usual) > 2 * _CLEAR_MOVE:
            centred, usual = curves - curves.mean(axis=1, keepdims=True), usual - usual.mean()
            scales = np.linalg.norm(centred, axis=1) * np.linalg.norm(usual)
            is_odd |= centred @ usual < _LEAST_CORRELATION * scales
        faults[sound[rest & is_odd]] = "readings unlike the others'"
    return faults.tolist()
