"""How unlike two curves of different lengths are, and which curve best stands for a group."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.common.inputs import as_count, require_choice
from phm_platform.methods.common.kernels import Floats, Ints, vector_kernel
from phm_platform.methods.curves.packing import as_curve, pack_curves

Dissimilarity = Literal["sliding", "padded", "sliding_l1"]

_FIRST_JUDGES = 12
_NARROWING = 4


def dissimilarities(
    curves: Sequence[ArrayLike],
    others: Sequence[ArrayLike] | None = None,
    *,
    kind: Dissimilarity = "padded",
    gap: float | None = None,
    rms: bool = False,
) -> Floats:
    """The dissimilarity of each of `curves` to each of `others`, shape (curves, others).

    The shorter curve, of n1 samples, slides along the longer, of n2, and the best offset counts.
    None of the three kinds is a metric.

    Parameters
    ----------
    curves, others
        Vectors of any lengths, without gaps. `others` defaults to `curves`.
    kind
        ``"sliding"``: the Euclidean distance over the overlap, over 2 n1 (Faure 2018, eq. 20).
        ``"padded"``: where n2 - n1 reaches `gap`, the shorter is first extended to n2 with its
        end values, and the divisor is 2 n2 (eq. 21). ``"sliding_l1"``: the mean absolute
        difference over the overlap (Bardet et al. 2017, section 3.3).
    gap
        In samples; by default half the median length of `others`.
    rms
        Give the root mean square difference instead of the distance over 2 n, which makes long
        curves look close. It has no effect on ``"sliding_l1"``.

    Examples
    --------
    >>> dissimilarities([[1, 2]], [[0, 1, 2, 9], [2, 3]], kind="sliding_l1").tolist()
    [[0.0, 1.0]]
    """
    require_choice("kind", kind, Dissimilarity)
    others = curves if others is None else others
    if kind != "padded":
        gap = np.inf
    elif gap is None:
        gap = default_gap(others)
    return _cross(*pack_curves(curves), *pack_curves(others), float(gap), kind == "sliding_l1", rms)


def default_gap(curves: Sequence[ArrayLike]) -> float:
    """Half the median length."""
    return float(np.median([np.size(curve) for curve in curves] or [0])) / 2


def find_representative(
    curves: Sequence[ArrayLike], *, exact_up_to: int = 100, random_state: int | None = 0
) -> int:
    """The index of the curve with the least summed padded dissimilarity (Faure 2018, eq. 22).

    Up to `exact_up_to` curves, all pairs are compared. Past that, candidates are ranked against
    a random sample; the best quarter go on to a sample four times as large, and the last few
    meet every curve. That takes about 12 n log4(n / 3) comparisons.
    """
    if len(curves) == 0:
        raise NotEnoughDataError("A representative needs at least one curve.")
    exact_up_to = as_count(exact_up_to, "exact_up_to", 0)
    vectors = [as_curve(curve, "curve") for curve in curves]
    gap = default_gap(vectors)
    judges = [vectors[at] for at in np.random.default_rng(random_state).permutation(len(vectors))]
    candidates = np.arange(len(vectors))
    n_judges = len(judges) if len(judges) <= exact_up_to else _FIRST_JUDGES
    while True:
        table = dissimilarities([vectors[at] for at in candidates], judges[:n_judges], gap=gap)
        ranked = candidates[np.argsort(table.sum(axis=1), kind="stable")]
        if n_judges >= len(judges):
            return int(ranked[0])
        candidates = ranked[: -(-len(ranked) // _NARROWING)]
        n_judges *= _NARROWING


@vector_kernel
def _cross(
    values: Floats,
    bounds: Ints,
    other_values: Floats,
    other_bounds: Ints,
    gap: float,
    absolute: bool,
    rms: bool,
) -> Floats:
    table = np.empty((len(bounds) - 1, len(other_bounds) - 1))
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            short = values[bounds[row] : bounds[row + 1]]
            long = other_values[other_bounds[column] : other_bounds[column + 1]]
            if len(short) > len(long):
                short, long = long, short
            padded = len(long) - len(short) >= gap
            least = _least_sum(short, long, padded, absolute)
            n = len(long) if padded else len(short)
            if absolute:
                table[row, column] = least / n
            else:
                table[row, column] = np.sqrt(least / n) if rms else np.sqrt(least) / (2 * n)
    return table


@vector_kernel
def _least_sum(short: Floats, long: Floats, padded: bool, absolute: bool) -> float:
    """The least sum of squared or absolute differences over the offsets of `short` in `long`."""
    slack = len(long) - len(short)
    padding = np.zeros(slack + 1)
    if padded:
        before = after = 0.0
        for n in range(1, slack + 1):
            before += (long[n - 1] - short[0]) ** 2
            after += (long[len(long) - n] - short[-1]) ** 2
            padding[n] += before
            padding[slack - n] += after
    least = np.inf
    for offset in range(slack + 1):
        total, under = padding[offset], long[offset:]
        if total >= least:
            continue
        if absolute:
            for at in range(len(short)):
                total += abs(short[at] - under[at])
        else:
            for at in range(len(short)):
                total += (short[at] - under[at]) * (short[at] - under[at])
        least = min(least, total)
    return least
