"""Ranking bits by information, without a classifier (Rabenoro 2015, sections 4.4.1 and 4.4.3)."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count, require_choice
from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.fusion.samples import checked_bits, checked_samples

FilterName = Literal["mi", "mrmr", "cmim", "variance"]

_DECIMALS = 12
"""Merits equal to this many decimals are tied, and the lowest column wins."""


def mutual_information(bits: ArrayLike, labels: ArrayLike) -> Floats:
    """I(label; bit) for each bit, in nats, from frequencies."""
    table, codes, _ = checked_samples(bits, labels)
    return _information(table.astype(float), codes)


def rank_indicators(
    bits: ArrayLike,
    labels: ArrayLike | None = None,
    method: FilterName = "cmim",
    n_bits: int = 30,
) -> Ints:
    """The best `n_bits` columns, best first.

    Parameters
    ----------
    method
        ``"mi"``: information about the label. ``"mrmr"``: that, less the mean information shared
        with the bits already chosen. ``"cmim"``: the least information about the label given any
        one chosen bit. ``"variance"`` needs no labels; entropy would give the same order.
    """
    require_choice("method", method, FilterName)
    n_bits = as_count(n_bits, "n_bits")
    if method == "variance":
        return _descending(checked_bits(bits).var(axis=0))[:n_bits]
    if labels is None:
        raise InputError(f"The filter {method!r} needs labels.")
    checked, codes, _ = checked_samples(bits, labels)
    table = checked.astype(float)
    relevance = _information(table, codes)
    if method == "mi":
        return _descending(relevance)[:n_bits]

    chosen = [_descending(relevance)[0]]
    redundancy, merit = np.zeros_like(relevance), np.full_like(relevance, np.inf)
    while len(chosen) < min(n_bits, len(relevance)):
        last = checked[:, chosen[-1]].astype(np.int64)
        shared = _information(table, last)
        if method == "mrmr":
            redundancy += shared
            merit = relevance - redundancy / len(chosen)
        else:  # the chain rule: I(Y; X | S) = I(Y, S; X) - I(S; X)
            merit = np.minimum(merit, _information(table, 2 * codes + last) - shared)
        merit[chosen] = -np.inf
        chosen.append(_descending(merit)[0])
    return np.array(chosen)


def _descending(merit: Floats) -> Ints:
    return np.argsort(-merit.round(_DECIMALS), kind="stable")


def _information(table: Floats, codes: Ints) -> Floats:
    members = np.eye(codes.max() + 1)[codes] / len(codes)
    shares, ones = members.sum(axis=0), table.T @ members
    joint = np.stack([np.maximum(shares - ones, 0), ones])
    marginal = joint.sum(axis=2)
    return (
        xlogy(joint, joint).sum(axis=(0, 2))
        - xlogy(marginal, marginal).sum(axis=0)
        - xlogy(shares, shares).sum()
    )
