"""Which recording a file is: a new one, or a correction of one that the home holds."""

import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from phm_platform.pipeline.runner.units import safe_name
from phm_platform.readers import Recording

_SAME_START = timedelta(minutes=5)


@dataclass(frozen=True)
class Traits:
    """What tells two files of one name apart."""

    path: str
    content_digest: str
    aircraft: str | None
    start: datetime | None
    channel_digests: frozenset[str]


def base_id(path: Path) -> str:
    """The id that a file gets if no other recording has its name."""
    if path.is_dir():
        return safe_name(path.resolve().name)
    return safe_name(Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name)).stem)


def digest_channels(recordings: Iterable[Recording]) -> frozenset[str]:
    """A quick hash of each channel that varies, on at most a few thousand of its values."""
    samples = (
        channel.values[:: len(channel.values) // 2048 + 1]
        for recording in recordings
        for channel in recording.channels
    )
    return frozenset(
        f"{zlib.crc32(sample.tobytes()):08x}"
        for sample in samples
        if np.any(np.abs(np.diff(sample)) > 0)
    )


def corrects(new: Traits, old: Traits) -> bool:
    """Whether `new` replaces `old`, a file of the same name. When in doubt, both are kept."""
    if new.content_digest == old.content_digest:
        return True
    same_aircraft = None if None in (new.aircraft, old.aircraft) else new.aircraft == old.aircraft
    same_start = abs(new.start - old.start) <= _SAME_START if new.start and old.start else None
    shared = len(new.channel_digests & old.channel_digests)
    mostly_same = 2 * shared >= max(len(new.channel_digests), 1)
    if same_aircraft is False or same_start is False:
        return new.path == old.path and shared == len(new.channel_digests) > 0
    return new.path == old.path or mostly_same or bool(same_aircraft and same_start)


def choose_id(
    base: str, new: Traits, namesakes: Sequence[tuple[str, Traits]], *, is_contested: bool
) -> str:
    """The id of the source that `new` corrects, else one that is free.

    `is_contested` says that several files of this name come at once. They then all take a suffix,
    so that their order does not matter, and each can only correct the file at its own path.
    """
    for source_id, old in sorted(namesakes, key=lambda namesake: namesake[1].path != new.path):
        if corrects(new, old) and (old.path == new.path or not is_contested):
            return source_id
    return f"{base}_{new.content_digest[:6]}" if namesakes or is_contested else base
