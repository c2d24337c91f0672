"""The formats of test benches, NI TDMS and ASAM MDF, through the libraries of the extra."""

import gc
import io
import logging
import re
import struct
import sys
import traceback
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from datetime import UTC, datetime
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from phm_platform.errors import InputError
from phm_platform.readers.files import File, check_columns, check_unpacked
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.series import Bundle, Series, as_floats, name_in_full

_EPOCH = np.datetime64(0, "us")
_ZIPPED_BLOCK = re.compile(rb"##DZ\x00{4}")
_ZIPPED_HEADER_BYTES = 48
_MDF_TIME = 1  # as opposed to an angle, a distance or an index


@contextmanager
def _hushed() -> Iterator[None]:
    """Keep the libraries' dumps and tracebacks about a damaged file off the terminal."""
    level, hook = logging.root.manager.disable, sys.unraisablehook
    logging.disable(logging.ERROR)
    sys.unraisablehook = lambda _: None  # a half-opened MDF fails again when it is collected
    try:
        with redirect_stdout(io.StringIO()):
            yield
    except Exception as error:
        traceback.clear_frames(error.__traceback__)
        gc.collect()
        raise
    finally:
        logging.disable(level)
        sys.unraisablehook = hook


@_hushed()
def read_tdms(file: File, options: ReadOptions) -> Bundle:
    """Waveforms with their own start and step, or plain vectors beside a time channel."""
    with _library("nptdms", "an NI TDMS").TdmsFile.open(io.BytesIO(file.data)) as opened:
        channels = [channel for group in opened.groups() for channel in group.channels()]
        check_columns(len(channels), options)
        check_unpacked(8 * sum(map(len, channels)), len(file.data), options)
        stamps = {channel: channel.properties.get("wf_start_time") for channel in channels}
        # LabVIEW writes its own epoch, 1904, for a waveform in relative time.
        starts = {c: t for c, t in stamps.items() if isinstance(t, np.datetime64) and t > _EPOCH}
        first = min(starts.values(), default=None)
        series = []
        for channel in channels:
            tags, group = channel.properties, (channel.group_name,)
            values, states, unit = _as_samples(channel[:], str(tags.get("unit_string", "")))
            step_s, offset_s = tags.get("wf_increment"), float(tags.get("wf_start_offset", 0))
            if channel in starts:
                offset_s += (starts[channel] - first) / np.timedelta64(1, "s")
            name, rate_hz = name_in_full(channel.name, group), 1 / step_s if step_s else None
            series.append(Series(name, values, unit, rate_hz, offset_s, states, group))
        is_cut = opened.file_status.incomplete_final_segment
    notes = ("The file is cut short, and was read as far as it goes.",) * is_cut
    start = None if first is None else first.astype("datetime64[us]").item()
    return Bundle(_distinct(series), start, notes=notes)


@_hushed()
def read_mdf(file: File, options: ReadOptions) -> Bundle:
    """Each group's channels on its own times, without the samples that are marked invalid."""
    _check_zipped_blocks(file, options)
    with _library("asammdf", "an ASAM MDF").MDF(io.BytesIO(file.data)) as opened:
        check_columns(sum(len(group.channels) for group in opened.groups), options)
        sizes = (
            g.channel_group.cycles_nr * max(8 * len(g.channels), g.channel_group.samples_byte_nr)
            for g in opened.groups
        )
        check_unpacked(sum(sizes), len(file.data), options)
        unread: dict[str, str] = {}
        series = [one for i in range(len(opened.groups)) for one in _mdf_group(opened, i, unread)]
        start = opened.header.start_time
    start = start.astimezone(UTC).replace(tzinfo=None) if start.tzinfo else start
    return Bundle(_distinct(series), start if start > datetime(1980, 1, 2) else None, unread=unread)


def _mdf_group(opened: Any, index: int, unread: dict[str, str]) -> Iterator[Series]:
    group, master = opened.groups[index], opened.masters_db.get(index)
    is_timed = master is not None and (
        getattr(group.channels[master], "sync_type", _MDF_TIME) == _MDF_TIME
    )
    label = (getattr(group.channel_group, "acq_name", "") or f"group {index + 1}",)
    t_s = np.asarray(opened.get_master(index), np.float64)
    is_later = t_s > np.maximum.accumulate(np.append(-np.inf, t_s[:-1]))
    t_s = t_s[is_later]
    for place, channel in enumerate(group.channels):
        if place == master:
            continue
        signal = opened.get(group=index, index=place, ignore_invalidation_bits=True)
        if not is_timed or signal.samples.ndim != 1 or signal.samples.dtype.names:
            unread[channel.name] = "an array or a structure" if is_timed else "not sampled in time"
            continue
        values, states, unit = _as_samples(signal.samples, signal.unit)
        if signal.invalidation_bits is not None:
            values[np.asarray(signal.invalidation_bits, bool)] = np.nan
        name = name_in_full(channel.name, label)
        yield Series(name, values[is_later], unit, states=states, group=label, t_s=t_s)


def _check_zipped_blocks(file: File, options: ReadOptions) -> None:
    """The library inflates a block whole, whatever size it declares, so measure each first."""
    unpacked = 0
    for found in _ZIPPED_BLOCK.finditer(file.data):
        start = found.start() + _ZIPPED_HEADER_BYTES
        declared, size = struct.unpack_from("<QQ", file.data, start - 16)
        inflater, rest, measured = zlib.decompressobj(), file.data[start : start + size], 0
        is_deflated = file.data[found.start() + 26] < 2
        while is_deflated and not inflater.eof and (block := inflater.decompress(rest, 2**22)):
            rest, measured = inflater.unconsumed_tail, measured + len(block)
            check_unpacked(unpacked + measured, len(file.data), options)
        unpacked += max(measured, declared)
        check_unpacked(unpacked, len(file.data), options)


def _as_samples(raw: np.ndarray, unit: str) -> tuple[np.ndarray, tuple[str, ...], str]:
    """Values, states and unit, from numbers, time stamps or text."""
    if raw.dtype.kind == "M":
        return (raw - _EPOCH) / np.timedelta64(1, "s"), (), "s since 1970-01-01"
    if raw.dtype.kind in "biuf":
        return as_floats(raw), (), unit.strip()
    labels, codes = np.unique(raw, return_inverse=True)
    states = (s.decode(errors="replace") if isinstance(s, bytes) else str(s) for s in labels)
    return as_floats(codes), tuple(states), ""


def _distinct(series: list[Series]) -> list[Series]:
    """Channels of one name in several groups, such as runs, are told apart by the group's."""
    uses = Counter(one.name for one in series if one.rate_hz or one.t_s is not None)
    return [replace(s, name=f"{s.group[0]} {s.name}") if uses[s.name] > 1 else s for s in series]


def _library(name: str, kind: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            f"is {kind} file, which needs the extra: pip install 'phm-platform[benches]'."
        ) from None
