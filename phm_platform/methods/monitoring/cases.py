"""What confirmed findings and rejected alarms teach a monitor."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.monitoring.changes import fit_change
from phm_platform.methods.monitoring.channels import USE, Channels
from phm_platform.methods.monitoring.detector import HEALTHY, exact
from phm_platform.methods.monitoring.diagnosing import ONSET_REACH
from phm_platform.methods.monitoring.episodes import QUIET_FLIGHTS, Course
from phm_platform.methods.monitoring.results import HEALTHY_LABEL, Case
from phm_platform.methods.monitoring.training import pick_example
from phm_platform.methods.normalisation import Normalised
from phm_platform.methods.normalisation.normaliser import columns_of

_CLEAR_OF_FINDING = 150
"""Flights before a confirmed fault that are not presumed healthy."""
_LASTING, _PLAIN_SIZE = 30, 1.4
"""A shift of that size that stood for so many flights, or still stands, was no false alarm."""
_FIRST_FLIGHTS = 25
"""These stay, or a fleet of findings would leave no noise to learn."""


class Labels:
    """Cases, placed on the flights of their histories."""

    def __init__(
        self,
        cases: Sequence[Case],
        histories: Sequence[Normalised],
        series: list[Floats],
        channels: Channels,
        lookback: int,
    ) -> None:
        self._histories, self._channels = histories, channels
        self._cases = [
            (
                case,
                max(
                    int(histories[case.history].residuals.index.searchsorted(case.cycle, "right")),
                    1,
                ),
            )
            for case in cases
        ]
        is_watched = np.array([channel.system != USE for channel in channels.each])
        self.examples = [
            pick_example(
                series[case.history][:end][-lookback:] * is_watched, case.label != HEALTHY_LABEL
            )
            for case, end in self._cases
        ]

    def shorten(self, lengths: list[int]) -> list[int]:
        """The flights presumed healthy in each history, less those that led up to a finding."""
        shortened = list(lengths)
        for case, end in self._cases:
            if case.label != HEALTHY_LABEL:
                clear = max(end - _CLEAR_OF_FINDING, _FIRST_FLIGHTS)
                shortened[case.history] = min(shortened[case.history], clear)
        return shortened

    def presumed_healthy(self, history: int, course: Course) -> Bools:
        """The flights on which an alarm would be a false one, as far as can be told."""
        is_healthy = np.ones(len(course.scores), dtype=bool)
        for alarm in course.alarms:
            has_lasted = alarm.end - alarm.first >= _LASTING or alarm.end == len(is_healthy)
            if has_lasted and alarm.size >= _PLAIN_SIZE:
                is_healthy[alarm.finding.onset : alarm.end + QUIET_FLIGHTS] = False
        for case, end in sorted(self._cases, key=lambda each: each[0].label == HEALTHY_LABEL):
            if case.history == history:
                is_rejected = case.label == HEALTHY_LABEL
                start = max(end - (2 * QUIET_FLIGHTS if is_rejected else _CLEAR_OF_FINDING), 0)
                is_healthy[start : end + QUIET_FLIGHTS] = is_rejected
        return is_healthy

    def offsets(self) -> Floats:
        """The log of each variable's confirmed over its rejected alarms, with one added to each."""
        counts = np.ones((2, len(self._channels.baselines)))
        for example in self.examples:
            counts[int(example.label != HEALTHY), self._channels.each[example.channel].members] += 1
        return exact(np.log(counts[1] / counts[0]))

    def signatures(self) -> dict[str, dict[str, float]]:
        """For each fault label, the sum of the unit vectors of its cases' changes."""
        names = list(self._channels.baselines)
        memory = np.array([each.autocorrelation for each in self._channels.baselines.values()])
        sums: dict[str, Floats] = defaultdict(lambda: np.zeros(len(names)))
        for (case, end), example in zip(self._cases, self.examples, strict=True):
            seen = columns_of(self._histories[case.history].departures, names)[:end][-ONSET_REACH:]
            if case.label != HEALTHY_LABEL and len(seen) > QUIET_FLIGHTS:
                members = list(self._channels.each[example.channel].members)
                change = fit_change(seen, memory, members, len(seen))
                if change.kind != "scatter" and np.abs(change.z_scores).max() > 4:
                    sums[case.label] += change.z_scores / np.hypot.reduce(change.z_scores)
        return {k: dict(zip(names, v.tolist(), strict=True)) for k, v in sums.items()}
