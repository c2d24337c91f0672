"""A subset of bits under naive Bayes, with a cheap answer to "which bit next?"."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import softmax

from phm_platform.methods.common.kernels import Bools, Floats, kernel
from phm_platform.methods.fusion.naive_bayes import NaiveBayes

_SETTLED = 1e-12
"""A sample is skipped when no single bit can move its posterior by this much."""

_SHORTLIST = 30


@dataclass(frozen=True)
class Half:
    """Samples, and the loss of deciding each class for each: shape (samples, classes)."""

    bits: Bools
    losses: Floats


class Subset:
    """Keeps both halves' class scores up to date as bits enter and leave.

    Candidates are ranked on `first`, by the loss of the decisions or, if `is_soft`, by the loss
    expected under the posterior. `error` is the loss of the decisions on `second`.
    """

    def __init__(self, model: NaiveBayes, first: Half, second: Half, is_soft: bool) -> None:
        self._terms, self._halves, self._is_soft = model.log_terms(), (first, second), is_soft
        self._scores = [np.tile(np.log(model.prior_), (len(h.bits), 1)) for h in self._halves]
        by_class = np.ascontiguousarray(self._terms.transpose(0, 2, 1))
        self._factors = {True: np.exp(by_class), False: np.exp(-by_class)}
        self._largest_swing = np.exp(np.ptp(self._terms, axis=2).max())
        self.columns: list[int] = []

    def toggle(self, column: int) -> None:
        """Add the bit if it is absent, else remove it."""
        sign = -1 if column in self.columns else 1
        for scores, half in zip(self._scores, self._halves, strict=True):
            scores += sign * self._terms[half.bits[:, column].astype(int), column]
        if sign > 0:
            self.columns.append(column)
        else:
            self.columns.remove(column)

    def become(self, columns: list[int]) -> None:
        """Hold exactly `columns`, in that order."""
        for column in sorted(set(columns) ^ set(self.columns)):
            self.toggle(column)
        self.columns = list(columns)

    @property
    def error(self) -> float:
        """The loss on the second half."""
        return _loss(self._scores[1], self._halves[1].losses, is_soft=False)

    def step(self, adding: bool, count: int = 1) -> None:
        """Add or remove the best bit, or the best `count` together among the 30 best."""
        ranked = self._ranked(adding)
        if count > 1:
            groups = combinations(ranked[:_SHORTLIST], min(count, len(ranked)))
            best = min(groups, key=lambda group: self._loss_after(group, adding))
            ranked = list(best)
        for column in ranked[:count]:
            self.toggle(column)

    def _ranked(self, adding: bool) -> list[int]:
        first, posterior = self._halves[0], softmax(self._scores[0], axis=1)
        is_open = np.sort(posterior, axis=1)[:, -2] * self._largest_swing > _SETTLED
        totals = np.zeros(first.bits.shape[1])
        factors = self._factors[adding]
        _add_losses(first.bits, first.losses, posterior, is_open, factors, self._is_soft, totals)
        order = np.argsort(totals.round(12), kind="stable")
        return order[np.isin(order, self.columns) != adding].tolist()

    def _loss_after(self, columns: tuple[int, ...], adding: bool) -> float:
        first = self._halves[0]
        change = self._terms[first.bits[:, columns].astype(int), columns].sum(axis=1)
        return _loss(self._scores[0] + (change if adding else -change), first.losses, self._is_soft)


def _loss(scores: Floats, losses: Floats, is_soft: bool) -> float:
    if is_soft:
        return float((softmax(scores, axis=1) * losses).sum())
    return round(float(losses[np.arange(len(scores)), scores.argmax(axis=1)].sum()), 12)


@kernel
def _add_losses(
    bits: Bools,
    losses: Floats,
    posterior: Floats,
    is_open: Bools,
    factors: Floats,
    is_soft: bool,
    totals: Floats,
) -> None:
    """A bit multiplies a posterior by a known factor, so candidates cost no exponential."""
    n_bits = len(totals)
    loss, mass = np.zeros(n_bits), np.zeros(n_bits)
    for i in range(len(bits)):
        if not is_open[i]:
            continue
        row = bits[i]
        for k in range(posterior.shape[1]):
            share, price, clear, raised = (
                posterior[i, k],
                losses[i, k],
                factors[0, k],
                factors[1, k],
            )
            if is_soft:
                for j in range(n_bits):
                    weight = share * (clear[j] + row[j] * (raised[j] - clear[j]))
                    loss[j] += price * weight
                    mass[j] += weight
            else:
                for j in range(n_bits):
                    weight = share * (clear[j] + row[j] * (raised[j] - clear[j]))
                    loss[j] = price * weight if weight > mass[j] else loss[j]
                    mass[j] = max(mass[j], weight)
        for j in range(n_bits):
            totals[j] += loss[j] / mass[j]
            loss[j] = mass[j] = 0.0
