"""Change points of a stream, by a Chow test on a growing window (Faure 2018, section 3.3)."""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.changepoints.costs import THESIS_FLOOR, as_signal
from phm_platform.methods.changepoints.lines import EMPTY, inner_kernel, join, misfit, point
from phm_platform.methods.common.inputs import as_count, as_floats, require_choice
from phm_platform.methods.common.kernels import Arrays, Floats, Ints, kernel
from phm_platform.methods.common.storage import Stored

Statistic = Literal["corrected", "published", "published_mdl"]

_SETTINGS = ("alpha", "window", "min_size", "n_confirmations", "variance_floor", "statistic")
_ROUNDING = 1e-13  # of a value: smaller residuals are those of an exact line


@dataclass(frozen=True)
class Detections:
    """Change points as indices into the whole stream, and how many samples each took to see."""

    change_points: Ints
    detected_at: Ints


class ChowDetector(Stored):
    """Find changes in a stream as it arrives. What it emits is final.

    The window grows from the last change point. At each sample, one line through it is tested
    against the best two. How the stream is cut into chunks changes nothing, and a detector can
    be stored and resumed. A sample costs time in proportion to the window's length.

    Parameters
    ----------
    alpha
        The level of each window's test. On white noise, 0.05 gives about one false change in
        10,000 samples.
    window
        The first window's length, in samples.
    min_size
        The fewest samples on each side of a split.
    n_confirmations
        How many successive windows must be significant. With 1, as Faure has it, a jump is
        reported as it enters the window, misplaced, and reported again.
    variance_floor
        Of the MDL cost that places a change once it is confirmed. A stream has no scale yet, so
        the default is for a signal in percent.
    statistic
        "corrected" multiplies the p-value by the number of splits tried. "published" does not
        (section 3.3.2), and so fires on pure noise. "published_mdl" also puts the cost of
        equation 15 in place of every RSS (section 3.3.3).

    Examples
    --------
    >>> detector = ChowDetector()
    >>> detector.update([20.0] * 50).change_points
    array([], dtype=int64)
    >>> detector.update([85.0] * 50).change_points
    array([50])
    """

    _samples: Floats
    _origin: int

    def __init__(
        self,
        alpha: float = 0.001,
        window: int = 30,
        min_size: int = 5,
        n_confirmations: int = 11,
        variance_floor: float = THESIS_FLOOR,
        statistic: Statistic = "corrected",
    ) -> None:
        if not (0 < alpha < 1 and 0 < variance_floor < math.inf):
            raise InputError("alpha must lie between 0 and 1, and variance_floor be positive.")
        require_choice("statistic", statistic, Statistic)
        self.alpha = alpha
        self.min_size = as_count(min_size, "min_size", 3)
        self.window = as_count(window, "window", 2 * self.min_size)
        self.n_confirmations = as_count(n_confirmations, "n_confirmations")
        self.variance_floor = variance_floor
        self.statistic = statistic
        self._restart(np.empty(0), 0)

    def update(self, values: ArrayLike) -> Detections:
        """Take the next finite samples, and return the changes that they confirm."""
        chunk = as_signal(np.atleast_1d(as_floats(values, "signal")))
        n_seen = self._origin + self._samples.size
        self._samples = np.concatenate([self._samples, chunk])
        return self._scan(n_seen, is_last=False)

    def finish(self) -> Detections:
        """End the series: return changes still awaiting confirmation, and start afresh."""
        n_seen = self._origin + self._samples.size
        detections = self._scan(n_seen, is_last=True)
        self._restart(np.empty(0), n_seen)
        return detections

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        detector = cls(*(arrays[name].item() for name in _SETTINGS))
        detector._samples = np.array(arrays["samples"], dtype=np.float64)
        detector._origin, detector._n_tested, detector._streak = arrays["counters"].tolist()
        return detector

    def _restart(self, samples: Floats, origin: int) -> None:
        self._samples, self._origin = samples, origin
        self._n_tested, self._streak = self.window - 1, 0

    def _scan(self, n_seen: int, *, is_last: bool) -> Detections:
        found: list[tuple[int, int]] = []
        while True:
            self._n_tested, self._streak, split = _grow_window(
                self._samples,
                self._n_tested,
                self._streak,
                self.min_size,
                self.n_confirmations,
                float(self.alpha),
                float(self.variance_floor),
                self.statistic == "corrected",
                self.statistic == "published_mdl",
                is_last,
            )
            if not split:
                return Detections(*np.array(found, dtype=np.int64).reshape(-1, 2).T)
            n_seen = max(n_seen, self._origin + self._n_tested)
            found.append((self._origin + split, n_seen))
            self._restart(self._samples[split:], self._origin + split)


@kernel
def _grow_window(
    y: Floats,
    n: int,
    streak: int,
    min_size: int,
    n_confirmations: int,
    alpha: float,
    floor: float,
    is_corrected: bool,
    tests_mdl: bool,
    is_last: bool,
) -> tuple[int, int, int]:
    """Test ``y[:n + 1]``, ``y[:n + 2]``... until a change is confirmed or `y` ends.

    Returns the length reached, the run of significant windows, and the change, or 0 for none.
    """
    head_rss = np.zeros(y.size + 1)
    head, n_fitted, largest = EMPTY, 0, 0.0
    while n < y.size and streak < n_confirmations:
        n += 1
        while n_fitted < n:
            head, largest = join(head, point(y[n_fitted])), max(largest, abs(y[n_fitted]))
            n_fitted += 1
            head_rss[n_fitted] = head[3]
        test_floor = THESIS_FLOOR if tests_mdl else 0.0
        two_lines, _ = _best_split(y, head_rss, n, min_size, test_floor)
        p_value = (two_lines / _cost(n, head[3], test_floor)) ** ((n - 4) / 2)
        if is_corrected:
            p_value *= n - 2 * min_size + 1
        is_straight = head[3] <= n * (_ROUNDING * largest) ** 2
        streak = streak + 1 if p_value < alpha and not is_straight else 0
    if streak < (1 if is_last else n_confirmations):
        return n, streak, 0
    for i in range(n_fitted, n):  # only when no new sample came
        head = join(head, point(y[i]))
        head_rss[i + 1] = head[3]
    return n, streak, _best_split(y, head_rss, n, min_size, floor)[1]


@inner_kernel
def _best_split(
    y: Floats, head_rss: Floats, n: int, min_size: int, floor: float
) -> tuple[float, int]:
    """The least cost of two lines through ``y[:n]``, and where they meet (equation 6)."""
    tail, least, best = EMPTY, np.inf, 0
    for split in range(n - 1, min_size - 1, -1):
        tail = join(point(y[split]), tail)
        cost = _cost(split, head_rss[split], floor) + _cost(n - split, tail[3], floor)
        if n - split >= min_size and cost <= least:
            least, best = cost, split
    return least, best


@inner_kernel
def _cost(n: int, rss: float, floor: float) -> float:
    """The MDL cost, or the RSS if `floor` is 0."""
    return rss if floor == 0.0 else 3 * math.log(n) + misfit(float(n), rss, floor)
