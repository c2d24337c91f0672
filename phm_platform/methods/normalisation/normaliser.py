"""From per-flight snapshots to series that are white noise while the engine is healthy."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from phm_platform.errors import NotEnoughDataError, NotFittedError
from phm_platform.methods.common.kernels import Arrays, Floats
from phm_platform.methods.normalisation.baseline import FEWEST_FLIGHTS, Baseline, fit_baseline
from phm_platform.methods.normalisation.context import ContextRegression, RegressionName

_LEAST_COVERAGE = 0.5
"""The conditions used are known together on this share of the flights that have the variable."""
_ROUNDING = 1e-7
"""Residuals smaller than this share of a variable's size are rounding error, not noise."""


class Normalised(NamedTuple):
    """One history. Each frame has the history's index and a column per variable."""

    residuals: pd.DataFrame
    """Measured minus predicted from the flight conditions, in the variable's unit."""
    departures: pd.DataFrame
    """The residuals less wear and the history's first level, in noise deviations."""
    innovations: pd.DataFrame
    """Whitened errors of the forecast from earlier flights: N(0, 1) while healthy."""


class _Regime(NamedTuple):
    variables: list[str]
    context: list[str]
    regression: ContextRegression


class Normaliser:
    """Remove flight conditions, wear, autocorrelation and each engine's own level.

    A *history* is a frame of one engine's consecutive flights between two maintenance actions,
    indexed by cycle, with a column for each variable and condition. Values may be missing.
    The result for a flight depends on that flight and earlier ones only.

    Parameters
    ----------
    context
        For each variable to normalise, the columns that hold its flight conditions.
    method, n_clusters, degree, random_state
        See `ContextRegression`.

    Attributes
    ----------
    baselines_ : dict of str to Baseline
        The variables that can be monitored.
    left_out_ : dict of str to str
        The others, each with the reason.
    """

    def __init__(
        self,
        context: Mapping[str, Sequence[str]],
        method: RegressionName = "auto",
        n_clusters: int = 6,
        degree: int = 2,
        random_state: int = 0,
    ) -> None:
        self.context = context
        self.method = method
        self.n_clusters = n_clusters
        self.degree = degree
        self.random_state = random_state

    def fit(self, histories: Sequence[pd.DataFrame]) -> Self:
        """Learn from a fleet that need not be healthy. Too few flights leave a variable out."""
        self.baselines_: dict[str, Baseline] = {}
        self.left_out_ = dict.fromkeys(
            self.context, f"no engine has {FEWEST_FLIGHTS} flights of it"
        )
        self._regimes: list[_Regime] = []
        if not histories:
            return self
        fleet = pd.concat(histories)
        engines = np.repeat(np.arange(len(histories)), [len(history) for history in histories])
        for variables, context in self._group(fleet):
            conditions, values = _columns(fleet, context), _columns(fleet, variables)
            regression = ContextRegression(
                self.method, self.n_clusters, self.degree, self.random_state
            ).fit(conditions, values, engines)
            self._regimes.append(_Regime(variables, context, regression))
            residuals = regression.residuals(conditions, values) * regression.weights(conditions)
            for name, measured, left in zip(variables, values.T, residuals.T, strict=True):
                self._fit_variable(
                    name, measured, np.split(left, np.flatnonzero(np.diff(engines)) + 1)
                )
        return self

    def transform(self, history: pd.DataFrame) -> Normalised:
        """Normalise one history. Departures and innovations are NaN for variables left out."""
        if not hasattr(self, "baselines_"):
            raise NotFittedError("Call fit before using this Normaliser.")
        names = [name for regime in self._regimes for name in regime.variables]
        tables = np.full((3, len(history), len(names)), np.nan)
        for variables, context, regression in self._regimes:
            conditions = _columns(history, context)
            residuals = regression.residuals(conditions, _columns(history, variables))
            comparable = residuals * regression.weights(conditions)
            for name, residual, values in zip(variables, residuals.T, comparable.T, strict=True):
                column = tables[:, :, names.index(name)]
                column[0] = residual
                if baseline := self.baselines_.get(name):
                    column[1:] = baseline.departures(values), baseline.innovations(values)
        return Normalised(*(pd.DataFrame(table, history.index, names) for table in tables))

    @property
    def references_(self) -> dict[str, float]:
        """Each variable's usual reading: added to a residual, it gives the corrected value."""
        return {
            name: float(mean)
            for variables, _, regression in self._regimes
            for name, mean in zip(variables, regression.means_, strict=True)
        }

    def to_arrays(self) -> Arrays:
        """The fitted model as plain arrays."""
        arrays: Arrays = {
            "monitored": np.array(list(self.baselines_), dtype=str),
            "baselines": np.array(list(self.baselines_.values())),
            "left_out": np.array(list(self.left_out_.items()), dtype=str),
            "n_regimes": np.array(len(self._regimes)),
        }
        for number, (variables, context, regression) in enumerate(self._regimes):
            names = {"variables": np.array(variables, dtype=str), "context": np.array(context, str)}
            arrays |= {f"{number}.{k}": v for k, v in (names | regression.to_arrays()).items()}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The model that `to_arrays` described."""
        regimes = []
        for number in range(int(arrays["n_regimes"])):
            own = {k.split(".")[1]: v for k, v in arrays.items() if k.startswith(f"{number}.")}
            names = own["variables"].tolist(), own["context"].tolist()
            regimes.append(_Regime(*names, ContextRegression.from_arrays(own)))
        model = cls({name: regime.context for regime in regimes for name in regime.variables})
        model._regimes, model.left_out_ = regimes, dict(arrays["left_out"].tolist())
        rows = zip(arrays["monitored"].tolist(), arrays["baselines"].tolist(), strict=True)
        model.baselines_ = {name: Baseline(*row) for name, row in rows}
        return model

    def _group(self, fleet: pd.DataFrame) -> Iterator[tuple[list[str], list[str]]]:
        """The variables that share the same usable conditions, with those conditions."""
        groups: dict[tuple[str, ...], list[str]] = {}
        for name, context in self.context.items():
            is_known = np.isfinite(_columns(fleet, [name])[:, 0])
            if is_known.any():
                present = np.isfinite(_columns(fleet, context))[is_known]
                is_usable = np.zeros(len(context), dtype=bool)
                for column in np.argsort(-present.sum(axis=0), kind="stable"):
                    is_usable[column] = True
                    is_usable[column] = present[:, is_usable].all(axis=1).mean() >= _LEAST_COVERAGE
                usable = tuple(c for c, is_used in zip(context, is_usable, strict=True) if is_used)
                groups.setdefault(usable, []).append(name)
        return ((variables, list(context)) for context, variables in groups.items())

    def _fit_variable(self, name: str, measured: Floats, residuals: list[Floats]) -> None:
        try:
            self.baselines_[name] = fit_baseline(residuals, _least_noise(measured, residuals))
            del self.left_out_[name]
        except NotEnoughDataError as error:
            self.left_out_[name] = str(error)


def _columns(frame: pd.DataFrame, names: Sequence[str]) -> Floats:
    values = frame.reindex(columns=list(names)).to_numpy(dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def _least_noise(measured: Floats, residuals: list[Floats]) -> float:
    """Half the recorder's step, so that one step of a nearly constant sensor is no surprise."""
    levels = np.unique(measured[np.isfinite(measured)])
    if len(levels) < 2 or not any(
        np.ptp(r[np.isfinite(r)]) for r in residuals if np.isfinite(r).any()
    ):
        return 0.0
    return float(max(np.diff(levels).min() / 2, _ROUNDING * np.median(np.abs(levels))))
