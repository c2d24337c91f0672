"""The sequence that stands best for a set, without all pairs when the set is large."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.inputs import as_count, as_floats
from phm_platform.methods.common.kernels import Ints
from phm_platform.methods.sequences.matching import as_costs, match, pack

_SHORTLIST = 64


def find_representative(
    sequences: Iterable[ArrayLike],
    substitution: ArrayLike,
    indel: float,
    *,
    weights: ArrayLike | None = None,
    max_landmarks: int = 1000,
    random_state: int | None = 0,
) -> int:
    """The index of the medoid: the sequence with the least summed distance to all of them.

    Up to `max_landmarks` sequences the answer is exact. Beyond, the sums are estimated on that
    many random landmarks, and computed exactly for the 64 best, in time linear in the set.

    Parameters
    ----------
    sequences, substitution, indel
        As for `optimal_matching`.
    weights
        How much each sequence counts in the sums; 1 by default.
    """
    costs = as_costs(substitution, indel)
    packed = pack(sequences, len(costs))
    n = packed.lengths.size
    if n == 0:
        raise NotEnoughDataError("There is no sequence to choose a representative from.")
    weights = np.ones(n) if weights is None else as_floats(weights, "weights")
    if weights.shape != (n,) or not (weights >= 0).all():
        raise InputError("weights needs one number for each sequence, none of them negative.")
    if n <= as_count(max_landmarks, "max_landmarks"):
        return int(np.argmin(match(packed, packed, costs, indel) @ weights))
    landmarks = draw_landmarks(n, max_landmarks, random_state)
    estimates = match(packed, packed.take(landmarks), costs, indel) @ weights[landmarks]
    shortlist = np.sort(np.argsort(estimates, kind="stable")[:_SHORTLIST])
    return int(shortlist[np.argmin(match(packed.take(shortlist), packed, costs, indel) @ weights)])


def draw_landmarks(n: int, max_landmarks: int, random_state: int | None) -> Ints:
    """Ascending indices of a uniform sample of `n` items; all of them if they are few enough."""
    max_landmarks = as_count(max_landmarks, "max_landmarks")
    return np.sort(np.random.default_rng(random_state).permutation(n)[:max_landmarks])
