"""Steps as they show in hindsight: the mean of the flights after, less that of those before."""

import numpy as np

from phm_platform.methods.common.kernels import Floats, Ints, kernel

SIDE = 20
"""The most flights that are averaged on each side of a step."""
PLAIN_STEP = 4.5
"""Standard errors beyond which a step is no chance."""
MEDIAN_NORMAL_SIZE = 0.6745

_FEWEST_ON_A_SIDE = 3


def without_spikes(values: Floats, size: float) -> Floats:
    """NaN in place of each value that stands out by `size` from both its neighbours in a column.

    The first and the last value have one neighbour. Missing values are passed over.
    """
    tamed = np.array(values, order="C")
    _drop_spikes(tamed.reshape(len(values), values.size // max(len(values), 1)), float(size))
    return tamed


@kernel
def _drop_spikes(values: Floats, size: float) -> None:
    for column in range(values.shape[1]):
        place, last, into = -1, np.nan, np.nan
        for t in range(len(values)):
            if not np.isnan(values[t, column]):
                out = values[t, column] - last
                into = -out if np.isnan(into) else into
                if abs(out) > size and abs(into) > size and into * out < 0:
                    values[place, column] = np.nan
                place, last, into = t, values[t, column], out
        if abs(into) > size:
            values[place, column] = np.nan


def contrasts(values: Floats, bounds: Ints | list[int]) -> tuple[Floats, Floats]:
    """The step at each position of one series, and its error relative to one with full sides.

    A side reaches no further than the nearest of `bounds`, the positions of other steps. Both
    results are NaN where a side has no value.
    """
    edges = np.array(sorted({0, *bounds, len(values)}), dtype=np.int64)
    steps, errors = np.full((2, len(values)), np.nan)
    _fill_contrasts(np.array(values, dtype=np.float64), edges, steps, errors)
    return steps, errors


@kernel
def _fill_contrasts(values: Floats, edges: Ints, steps: Floats, errors: Floats) -> None:
    before, sums = np.zeros(len(values) + 1, np.int64), np.zeros(len(values) + 1)
    origin, count = 0.0, 0
    for place in range(len(values)):
        if np.isfinite(values[place]):
            origin = origin if count else values[place]
            sums[count + 1] = sums[count] + (values[place] - origin)
            count += 1
        before[place + 1] = count
    edge = 0
    for place in range(len(values)):
        if edges[edge + 1] == place:
            edge += 1
        earlier = edges[edge - 1 if edge and edges[edge] == place else edge]
        now = before[place]
        first, end = max(now - SIDE, before[earlier]), min(now + SIDE, before[edges[edge + 1]])
        if first < now < end:
            mean_after = (sums[end] - sums[now]) / (end - now)
            steps[place] = mean_after - (sums[now] - sums[first]) / (now - first)
            errors[place] = np.sqrt(SIDE / 2 * (1 / (end - now) + 1 / (now - first)))


def find_steps(
    values: Floats, error: float, sign: int, bounds: list[int] | None = None
) -> list[int]:
    """The positions of the plain rises (`sign` 1), falls (-1) or both (0), beside known `bounds`.

    `error` is the deviation of a contrast with full sides where nothing happens. Steps of the
    other sign are found too, so that they spoil no side, and then left out.
    """
    edges, found = list(bounds or []), list[int]()
    while True:
        steps, errors = contrasts(values, edges)
        sizes = np.nan_to_num(np.abs(steps) / (error * errors))
        for edge in (0, *edges, len(values)):
            sizes[max(edge - _FEWEST_ON_A_SIDE + 1, 0) : edge + _FEWEST_ON_A_SIDE] = 0
        if not sizes.max(initial=0) > PLAIN_STEP:
            steps, _ = contrasts(values, edges)
            return sorted(place for place in found if sign * steps[place] >= 0)
        while sizes[place := int(sizes.argmax())] > PLAIN_STEP:
            edges.append(place)
            found.append(place)
            sizes[max(place - 2 * SIDE, 0) : place + 2 * SIDE] = 0


def step_error(series: list[Floats], least: float) -> float:
    """The deviation of the contrasts of these series, from their median size; `least` at least."""
    sizes = [
        np.abs(steps / errors)[errors < 1.3]
        for steps, errors in (contrasts(values, []) for values in series)
    ]
    known = np.concatenate([np.empty(0), *sizes])
    return max(float(np.median(known)) / MEDIAN_NORMAL_SIZE, least) if len(known) else least
