"""MPPCAD: a mixture of probabilistic PCAs and categorical laws on rows (Yairi et al., 2017)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.sparse.model import Plan, SplitModel
from phm_platform.methods.sparse.series import Series, spread_sample
from phm_platform.methods.sparse.trace import Assessment

_GROUP_COUNTS = (1, 2, 4, 8, 16)
_MOST_ROWS = 5000
_KEPT_VARIANCE = 0.95
_SMALLEST_VARIANCE = 1e-6
_WILD_DEVIATIONS = 8
_MOST_STEPS = 30
_CONVERGED_GAIN = 1e-3  # in log-likelihood per row


@dataclass(frozen=True)
class Mixture:
    """Groups of rows. A group's continuous channels and states share its responsibility.

    Attributes
    ----------
    log_shares : array of shape (n_groups,)
    means, variances : arrays of shape (n_groups, n_continuous)
        Variances are along `axes`; those beyond the kept components are equal.
    axes : array of shape (n_groups, n_continuous, n_continuous)
    state_costs : array of shape (n_groups, n_states)
        Minus the log-probability of each state, an unseen one included, of each channel.
    n_parameters : int
    """

    log_shares: Floats
    means: Floats
    variances: Floats
    axes: Floats
    state_costs: Floats
    n_parameters: int

    @classmethod
    def estimate(cls, values: Floats, states: Floats, responsibilities: Floats) -> "Mixture":
        """The M step, from responsibilities of shape (n_groups, n_rows)."""
        sizes = responsibilities.sum(axis=1, keepdims=True) + 1e-9
        means = responsibilities @ values / sizes
        centred = values - means[:, None]
        covariances = (centred.mT * (responsibilities / sizes)[:, None]) @ centred
        variances, axes = np.linalg.eigh(covariances)  # ascending
        n_parameters = len(sizes) * (1 + values.shape[1] + states.shape[1])
        for own in variances if values.shape[1] else ():
            is_minor = np.cumsum(own) <= (1 - _KEPT_VARIANCE) * own.sum()
            n_minor = max(int(is_minor.sum()), 1)
            own[:n_minor] = own[:n_minor].mean()
            n_kept = len(own) - n_minor
            n_parameters += len(own) * n_kept - n_kept * (n_kept - 1) // 2 + 1
        frequencies = (responsibilities @ states + 0.5) / (sizes + 1)
        return cls(
            np.log(sizes[:, 0] / sizes.sum()),
            means,
            np.maximum(variances, _SMALLEST_VARIANCE),
            axes,
            -np.log(frequencies),
            int(n_parameters),
        )

    @property
    def log_peaks(self) -> Floats:
        """The logarithm of each group's share times its highest density."""
        return self.log_shares - 0.5 * np.log(2 * np.pi * self.variances).sum(axis=1)

    def log_joint(self, values: Floats, states: Floats) -> Floats:
        """Of shape (n_groups, n_rows)."""
        along_axes = (values - self.means[:, None]) @ self.axes
        distances = np.einsum("gnc,gc->gn", along_axes**2, 1 / self.variances)
        return self.log_peaks[:, None] - 0.5 * distances - self.state_costs @ states.T


@dataclass(frozen=True)
class Mppcad(SplitModel):
    """A window scores the least likely of its rows; the number of groups is chosen by BIC."""

    mixture: Mixture

    @classmethod
    def train(cls, training: Series, tuning: Series, held_out: Series, plan: Plan) -> Self:
        rows = spread_sample(replace(training, window=1).starts(), _MOST_ROWS, plan.rng)
        values, states = _split_rows(training, rows)
        is_tame = (abs(values - values.mean(0)) <= _WILD_DEVIATIONS * values.std(0) + 1e-9).all(1)
        values, states = values[is_tame], states[is_tame]
        n_distinct = len(np.unique(np.hstack([values, states]), axis=0))
        seed = int(plan.rng.integers(2**32))
        fits = [_fit_mixture(values, states, n, seed) for n in _GROUP_COUNTS if n <= n_distinct]
        return cls(held_out, min(fits, key=lambda fit: fit[1])[0])

    def assess(self, series: Series, starts: Ints) -> Assessment:
        mixture = self.mixture
        rows, place = np.unique(starts[:, None] + np.arange(series.window), return_inverse=True)
        values, states = _split_rows(series, rows)
        log_joint = mixture.log_joint(values, states)
        surprise = np.logaddexp.reduce(mixture.log_peaks) - np.logaddexp.reduce(log_joint)
        # A channel's part: half its squared standard score, or its state's cost, in the best group.
        group = log_joint.argmax(axis=0)
        marginals = np.einsum("gca,ga->gc", mixture.axes**2, mixture.variances)
        deviations = 0.5 * (values - mixture.means[group]) ** 2 / marginals[group]
        costs = mixture.state_costs[group][states > 0].reshape(len(rows), series.n_discrete)
        channel_scores = np.hstack([costs, deviations])[place].max(axis=1)
        return Assessment(np.maximum(surprise, 0)[place].max(axis=1), channel_scores)


def _split_rows(series: Series, rows: Ints) -> tuple[Floats, Floats]:
    """Continuous values, and 0/1 indicators of each channel's states and of an unseen state."""
    encoded = series.values[rows]
    indicators = [np.empty((len(rows), 0))]
    for columns in series.columns[: series.n_discrete]:
        block = encoded[:, columns]
        if block.shape[1] == 1:
            block = np.hstack([1 - block, block])
        is_unseen = block.max(axis=1, keepdims=True) > 1
        indicators += [(block > 0) & ~is_unseen, is_unseen]
    return encoded[:, series.n_discrete_columns :], np.hstack(indicators)


def _fit_mixture(values: Floats, states: Floats, n_groups: int, seed: int) -> tuple[Mixture, float]:
    """EM from k-means; returns the mixture and its BIC."""
    from sklearn.cluster import KMeans

    labels = KMeans(n_groups, n_init=1, random_state=seed).fit_predict(np.hstack([values, states]))
    responsibilities, previous = np.eye(n_groups)[:, labels], -np.inf
    for _ in range(_MOST_STEPS):
        mixture = Mixture.estimate(values, states, responsibilities)
        log_joint = mixture.log_joint(values, states)
        log_densities = np.logaddexp.reduce(log_joint)
        responsibilities = np.exp(log_joint - log_densities)
        if log_densities.mean() - previous < _CONVERGED_GAIN:
            break
        previous = log_densities.mean()
    return mixture, mixture.n_parameters * np.log(len(values)) - 2 * log_densities.sum()
