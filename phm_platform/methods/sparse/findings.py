"""From the episodes of single channels to one finding for each anomaly."""

from dataclasses import dataclass, replace

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.sparse.episodes import (
    FAINT_STRENGTH,
    LASTING_WINDOWS,
    REACH_WINDOWS,
    Episode,
)

_BROAD_CHANNELS = 3
_ECHO_SHARE = 0.25
_SLIGHT_STRENGTH = 3
_RESTLESS_STRENGTH = 0.4
_SHORTEST_LEVEL_WINDOWS = 3
_LONGEST_PASSING_WINDOWS = 80


@dataclass(frozen=True)
class Finding:
    """Grid rows ``[start, end)``, and the channels at fault in them, the worst first.

    A new level holds until `level_end`. If that is far off, the rows are those of its onset.
    """

    start: int
    end: int
    channels: tuple[int, ...]
    level_end: int | None = None


def form_findings(episodes: list[Episode], end: int, window: int) -> list[Finding]:
    """Group the episodes of a stretch without gaps, which runs up to row `end`."""
    groups: list[list[Episode]] = []
    going: list[list[Episode]] = []
    for episode in sorted(episodes, key=lambda each: (each.start, -each.strength)):
        going = [group for group in going if _still_going(group, episode.start, window)]
        if own := next((g for g in reversed(going) if _belongs(episode, g, window)), None):
            own.append(episode)
        else:
            groups.append([episode])
            going.append(groups[-1])
    return [_sum_up(group, end, window) for group in groups]


def join_faint(findings: list[Finding], strengths: Floats, window: int) -> list[Finding]:
    """A slight fault of one channel shows only now and then, and is still one fault.

    Its findings are joined if the channel stays restless between them.
    """
    joined: list[Finding] = []
    latest: dict[int, int] = {}
    for each in findings:
        own, k = strengths[:, each.channels[0]], each.channels[0]
        is_narrow = len(each.channels) < _BROAD_CHANNELS and each.level_end is None
        if not is_narrow or own[each.start : each.end].max() > _SLIGHT_STRENGTH:
            latest.pop(k, None)
        elif k in latest and _is_restless(own[joined[latest[k]].end : each.start], window):
            joined[latest[k]] = replace(joined[latest[k]], end=each.end)
            continue
        else:
            latest[k] = len(joined)
        joined.append(each)
    return joined


def _is_restless(lull: Floats, window: int) -> bool:
    return 0 < len(lull) <= LASTING_WINDOWS * window / 2 and lull.mean() > _RESTLESS_STRENGTH


def _still_going(group: list[Episode], row: int, window: int) -> list[Episode]:
    return [each for each in group if each.end + window / 2 >= row]


def _belongs(episode: Episode, group: list[Episode], window: int) -> bool:
    """It sets in with the group, goes on in its channels, echoes it, or trails a broad upset."""
    delay, lasting = episode.start - group[0].start, LASTING_WINDOWS * window
    if delay <= window / 2:
        return True
    going = _still_going(group, episode.start, window)
    settled = {each.channel for each in going if each.end - each.start > lasting}
    if (
        len(settled) >= _BROAD_CHANNELS
        and episode.strength < _SLIGHT_STRENGTH
        and not episode.is_burst
    ):
        return True  # with so many at new levels, the others are no longer rebuilt as well
    if not episode.is_lasting and delay > REACH_WINDOWS * window:
        going = [each for each in going if each.end - each.start <= lasting]
    if any(each.channel == episode.channel and not each.is_lasting for each in going):
        return True
    strongest = max((each.strength for each in going if not each.is_lasting), default=0)
    if episode.strength < min(FAINT_STRENGTH, _ECHO_SHARE * strongest):
        return True
    is_broad = len({each.channel for each in going}) >= _BROAD_CHANNELS
    return is_broad and delay < lasting and episode.strength < max(e.strength for e in going)


def _sum_up(group: list[Episode], last_row: int, window: int) -> Finding:
    start, end = group[0].start, max(each.end for each in group)
    ranked = sorted(group, key=lambda each: -each.strength)
    channels = tuple(dict.fromkeys(each.channel for each in ranked))
    longest = max(group, key=lambda each: each.end - each.start)
    stays = longest.end > last_row - window
    if longest.is_offset:
        least = _SHORTEST_LEVEL_WINDOWS if stays else LASTING_WINDOWS
    else:
        least = LASTING_WINDOWS if stays else _LONGEST_PASSING_WINDOWS
    if longest.end - longest.start < least * window:
        return Finding(start, end, channels)
    is_short = end - start <= LASTING_WINDOWS * window
    onset_end = min(longest.start + REACH_WINDOWS * window, start + LASTING_WINDOWS * window)
    return Finding(start, end if is_short else onset_end, channels, end)
