"""Naive Bayes on bits: the model that an operator can read (Rabenoro 2015, section 4.3.3)."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax

from phm_platform.errors import InputError
from phm_platform.methods.common.estimator import Classifier
from phm_platform.methods.common.inputs import as_count, as_flags, as_floats, as_vector
from phm_platform.methods.common.kernels import Arrays, Floats
from phm_platform.methods.common.storage import Stored
from phm_platform.methods.fusion.samples import checked_bits, checked_samples


class NaiveBayes(Classifier, Stored):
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
            members *= as_vector(weights, "weights", length=len(table), finite=True)[:, None]
        sizes = members.sum(axis=0)
        prior = sizes + 1 if self.prior is None else as_floats(self.prior, "prior")
        if prior.shape != sizes.shape or not (prior > 0).all():
            raise InputError(f"The prior needs a positive share for each of {len(sizes)} classes.")
        self._learn_columns(bits)
        self.classes_ = classes
        self.prior_: Floats = prior / prior.sum()
        self.theta_: Floats = (table.T @ members + 1) / (sizes + 2)
        return self

    def log_terms(self) -> Floats:
        """Shape (2, bits, classes): what a clear bit, then a set bit, adds to each score."""
        self._require_fit()
        return np.log([1 - self.theta_, self.theta_])

    def scores(self, bits: ArrayLike) -> Floats:
        """The log joint probability of each row with each class: shape (samples, classes)."""
        clear, raised = self.log_terms()
        table = checked_bits(self._match_columns(bits, "bits"), len(clear))
        return np.log(self.prior_) + clear.sum(axis=0) + table @ (raised - clear)

    def predict_proba(self, bits: ArrayLike) -> Floats:
        """Posterior probabilities. Correlated bits make them overconfident: see `Calibration`."""
        return softmax(self.scores(bits), axis=1)

    def predict(self, bits: ArrayLike) -> NDArray[Any]:
        """The most probable class of each row."""
        best = self.scores(bits).argmax(axis=1)
        return self.classes_[best]

    def contributions(self, row: Any, against: int = 0) -> tuple[float, Floats]:
        """Why one row gets its class rather than the class at position `against` (healthy).

        Returns the prior's term and each bit's term, which sum to the log odds.
        """
        names = list(getattr(self, "feature_names_in_", []))
        if names and hasattr(row, "to_frame") and set(names) <= set(map(str, row.index)):
            row = row.rename(str)[names]  # a row of a frame
        [bits] = checked_bits(as_flags(row, "bits")[None])
        against = as_count(against, "against", None)
        best = self.scores([bits]).argmax()
        terms = self.log_terms()[bits.astype(int), np.arange(len(bits))]
        prior = np.log(self.prior_[best] / self.prior_[against])
        return float(prior), terms[:, best] - terms[:, against]

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        model = cls(arrays["prior"])
        model.classes_, model.prior_ = arrays["classes"], arrays["prior"]
        model.theta_ = arrays["theta"]
        return model
