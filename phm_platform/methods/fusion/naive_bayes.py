"""Naive Bayes on bits: the model that an operator can read (Rabenoro 2015, section 4.3.3)."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax

from phm_platform.errors import InputError, NotFittedError
from phm_platform.methods.common.kernels import Arrays, Floats
from phm_platform.methods.fusion.samples import checked_bits, checked_samples


class NaiveBayes:
    """Bernoulli naive Bayes with Laplace smoothing, whose score splits into one term per bit.

    Parameters
    ----------
    prior
        The classes' prevalence in service, in sorted order; by default their smoothed shares
        of the training set.

    Attributes
    ----------
    classes_ : ndarray of shape (classes,)
    prior_ : ndarray of shape (classes,)
    theta_ : ndarray of shape (bits, classes)
        The probability that each bit is set in each class.
    """

    def __init__(self, prior: ArrayLike | None = None) -> None:
        self.prior = prior

    def fit(self, bits: ArrayLike, labels: ArrayLike, weights: ArrayLike | None = None) -> Self:
        """Count the set bits of each class; a sample counts as `weights` samples."""
        table, codes, classes = checked_samples(bits, labels)
        members = np.eye(len(classes))[codes]
        if weights is not None:
            members *= np.asarray(weights, dtype=float)[:, None]
        sizes = members.sum(axis=0)
        prior = sizes + 1 if self.prior is None else np.asarray(self.prior, dtype=float)
        if prior.shape != sizes.shape or not (prior > 0).all():
            raise InputError(f"The prior needs a positive share for each of {len(sizes)} classes.")
        self.classes_ = classes
        self.prior_: Floats = prior / prior.sum()
        self.theta_: Floats = (table.T @ members + 1) / (sizes + 2)
        return self

    def log_terms(self) -> Floats:
        """Shape (2, bits, classes): what a clear bit, then a set bit, adds to each score."""
        if not hasattr(self, "theta_"):
            raise NotFittedError("Call fit before using this NaiveBayes.")
        return np.log([1 - self.theta_, self.theta_])

    def scores(self, bits: ArrayLike) -> Floats:
        """The log joint probability of each row with each class: shape (samples, classes)."""
        clear, raised = self.log_terms()
        table = checked_bits(bits, len(clear))
        return np.log(self.prior_) + clear.sum(axis=0) + table @ (raised - clear)

    def predict_proba(self, bits: ArrayLike) -> Floats:
        """Posterior probabilities. Correlated bits make them overconfident: see `Calibration`."""
        return softmax(self.scores(bits), axis=1)

    def predict(self, bits: ArrayLike) -> NDArray[Any]:
        """The most probable class of each row."""
        best = self.scores(bits).argmax(axis=1)
        return self.classes_[best]

    def contributions(self, row: ArrayLike, against: int = 0) -> tuple[float, Floats]:
        """Why one row gets its class rather than the class at position `against` (healthy).

        Returns the prior's term and each bit's term, which sum to the log odds.
        """
        [bits] = checked_bits(np.asarray(row)[None])
        best = self.scores([bits]).argmax()
        terms = self.log_terms()[bits.astype(int), np.arange(len(bits))]
        prior = np.log(self.prior_[best] / self.prior_[against])
        return float(prior), terms[:, best] - terms[:, against]

    def to_arrays(self) -> Arrays:
        """The fitted model as plain arrays."""
        return {"classes": self.classes_, "prior": self.prior_, "theta": self.theta_}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The model that `to_arrays` described."""
        model = cls(arrays["prior"])
        model.classes_, model.prior_ = arrays["classes"], arrays["prior"]
        model.theta_ = arrays["theta"]
        return model
