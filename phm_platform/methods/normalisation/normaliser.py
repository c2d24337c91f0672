"""From per-flight snapshots to series that are white noise while the engine is healthy."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.estimator import Estimator
from phm_platform.methods.common.inputs import as_table
from phm_platform.methods.common.kernels import Arrays, Floats
from phm_platform.methods.common.storage import Stored, unnest
from phm_platform.methods.normalisation.baseline import Baseline
from phm_platform.methods.normalisation.baseline_fitting import (
    FEWEST_FLIGHTS,
    find_improvements,
    fit_baseline,
    habitual_step,
)
from phm_platform.methods.normalisation.context import ContextRegression, RegressionName
from phm_platform.methods.normalisation.following import follow, marks_of
from phm_platform.methods.normalisation.traits import (
    GAS_PATH,
    Maintenance,
    Trait,
    complete_traits,
    find_leaders,
)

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


class Normaliser(Estimator, Stored):
    """Remove flight conditions, wear, autocorrelation and each engine's own level.

    A *history* is a frame of one engine's consecutive flights, indexed by cycle, with a column for
    each variable and condition. Values may be missing. The result for a flight depends on that
    flight and earlier ones only.

    Parameters
    ----------
    context
        For each variable to normalise, the columns that hold its flight conditions.
    method, n_clusters, degree, random_state
        See `ContextRegression`.
    traits
        What each variable measures; by default, what its name suggests.

    Attributes
    ----------
    baselines_ : dict of str to Baseline
        The variables that can be monitored.
    left_out_ : dict of str to str
        The others, each with the reason.
    traits_ : dict of str to Trait
    """

    def __init__(
        self,
        context: Mapping[str, Sequence[str]],
        method: RegressionName = "auto",
        n_clusters: int = 6,
        degree: int = 2,
        random_state: int = 0,
        traits: Mapping[str, Trait] | None = None,
    ) -> None:
        self.context = context
        self.method = method
        self.n_clusters = n_clusters
        self.degree = degree
        self.random_state = random_state
        self.traits = traits

    def fit(
        self,
        histories: Sequence[pd.DataFrame],
        maintenance: Sequence[Sequence[Maintenance]] | None = None,
    ) -> Self:
        """Learn from a fleet that need not be healthy. Too few flights leave a variable out.

        `maintenance` is each history's logged work. Improvements that are not logged are found.
        """
        logs = [()] * len(histories) if maintenance is None else maintenance
        if len(logs) != len(histories):
            raise InputError("There must be one list of maintenance for each history.")
        self.traits_ = complete_traits(self.context, self.traits)
        self.baselines_: dict[str, Baseline] = {}
        self.left_out_ = dict.fromkeys(
            self.context, f"no engine has {FEWEST_FLIGHTS} flights of it"
        )
        self._regimes: list[_Regime] = []
        if not histories:
            return self
        fleet, lengths = pd.concat(histories), [len(history) for history in histories]
        engines = np.repeat(np.arange(len(histories)), lengths)
        for variables, context in self._group(fleet):
            regression = ContextRegression(
                self.method, self.n_clusters, self.degree, self.random_state
            ).fit(columns_of(fleet, context), columns_of(fleet, variables), engines)
            self._regimes.append(_Regime(variables, context, regression))
        names, _, comparable = self._residuals(fleet)
        series = {
            name: np.split(column, np.cumsum(lengths)[:-1])
            for name, column in zip(names, comparable.T, strict=True)
        }
        for system in dict.fromkeys(self.traits_[name].system for name in names):
            logged = [
                np.flatnonzero(marks_of(history.index, log, system)).tolist()
                for history, log in zip(histories, logs, strict=True)
            ]
            self._fit_system(system, fleet, series, logged)
        return self

    def transform(
        self, history: pd.DataFrame, maintenance: Sequence[Maintenance] = ()
    ) -> Normalised:
        """Normalise one history. Departures and innovations are NaN for variables left out."""
        self._require_fit()
        names, residuals, comparable = self._residuals(history)
        followed = follow(
            comparable, names, self.baselines_, self.traits_, history.index, maintenance
        )
        tables = (residuals, *followed)
        return Normalised(*(pd.DataFrame(table, history.index, names) for table in tables))

    @property
    def references_(self) -> dict[str, float]:
        """Each variable's usual reading: added to a residual, it gives the corrected value."""
        return {
            name: float(mean)
            for variables, _, regression in self._regimes
            for name, mean in zip(variables, regression.means_, strict=True)
        }

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        regimes = []
        for number in range(int(arrays["n_regimes"])):
            own = unnest(f"{number}.", arrays)
            names = own["variables"].tolist(), own["context"].tolist()
            regimes.append(_Regime(*names, ContextRegression.from_arrays(own)))
        model = cls({name: regime.context for regime in regimes for name in regime.variables})
        model._regimes, model.left_out_ = regimes, dict(arrays["left_out"].tolist())
        model.traits_ = complete_traits(model.context, None)
        rows = zip(arrays["monitored"].tolist(), arrays["baselines"].tolist(), strict=True)
        model.baselines_ = {name: Baseline(*row) for name, row in rows}
        return model

    def _residuals(self, flights: pd.DataFrame) -> tuple[list[str], Floats, Floats]:
        """The variables, their residuals, and those with the same spread in every cluster."""
        plain, even = [np.empty((len(flights), 0))], [np.empty((len(flights), 0))]
        for variables, context, regression in self._regimes:
            conditions = columns_of(flights, context)
            plain.append(regression.residuals(conditions, columns_of(flights, variables)))
            even.append(plain[-1] * regression.weights(conditions))
        names = [name for regime in self._regimes for name in regime.variables]
        return names, np.hstack(plain), np.hstack(even)

    def _group(self, fleet: pd.DataFrame) -> Iterator[tuple[list[str], list[str]]]:
        """The variables that share the same usable conditions, with those conditions."""
        groups: dict[tuple[str, ...], list[str]] = {}
        for name, context in self.context.items():
            is_known = np.isfinite(columns_of(fleet, [name])[:, 0])
            if is_known.any():
                present = np.isfinite(columns_of(fleet, context))[is_known]
                is_usable = np.zeros(len(context), dtype=bool)
                for column in np.argsort(-present.sum(axis=0), kind="stable"):
                    is_usable[column] = True
                    is_usable[column] = present[:, is_usable].all(axis=1).mean() >= _LEAST_COVERAGE
                usable = tuple(c for c, is_used in zip(context, is_usable, strict=True) if is_used)
                groups.setdefault(usable, []).append(name)
        return ((variables, list(context)) for context, variables in groups.items())

    def _fit_system(
        self,
        system: str,
        fleet: pd.DataFrame,
        series: dict[str, list[Floats]],
        logged: list[list[int]],
    ) -> None:
        """Learn each baseline from the stretches between maintenance, logged or not."""
        traits = {name: self.traits_[name] for name in series}
        leaders, references = find_leaders(traits, system), self.references_
        shared = [find_improvements(series[name], traits[name].worse) for name in leaders]
        for name in (name for name, trait in traits.items() if trait.system == system):
            trait, found = traits[name], shared
            if trait.worse and not leaders:
                found = [find_improvements(series[name], trait.worse)]
            stretches = [
                stretch
                for values, *cuts in zip(series[name], logged, *found, strict=True)
                for stretch in np.split(values, sorted(set().union(*cuts)))
            ]
            if max(np.isfinite(stretch).sum() for stretch in stretches) < FEWEST_FLIGHTS:
                stretches = series[name]
            least_noise = _least_noise(columns_of(fleet, [name]), stretches)
            least = trait.least_change_at(references[name])
            try:
                baseline = fit_baseline(stretches, least_noise, trait.worse, least)
            except NotEnoughDataError as error:
                self.left_out_[name] = str(error)
                continue
            if trait.least_change is None and not (system == GAS_PATH and trait.worse):
                habit = habitual_step(baseline, stretches if leaders else series[name])
                if habit > baseline.scale:
                    baseline = fit_baseline(stretches, least_noise, trait.worse, habit)
            self.baselines_[name] = baseline
            del self.left_out_[name]


def columns_of(frame: pd.DataFrame, names: Sequence[str]) -> Floats:
    """The frame's columns in that order; NaN for those that it lacks, and for infinities."""
    places = {name: place for place, name in enumerate(frame.columns.tolist())}
    present = [number for number, name in enumerate(names) if name in places]
    taken = [places[names[number]] for number in present]
    table, values = frame.to_numpy(), np.full((len(frame), len(names)), np.nan)
    values[:, present] = as_table(table[:, taken], "history")
    return np.where(np.isfinite(values), values, np.nan)


def _least_noise(measured: Floats, residuals: list[Floats]) -> float:
    """Half the recorder's step, so that one step of a nearly constant sensor is no surprise."""
    levels = np.unique(measured[np.isfinite(measured)])
    if len(levels) < 2 or not any(
        np.ptp(r[np.isfinite(r)]) for r in residuals if np.isfinite(r).any()
    ):
        return 0.0
    return float(max(np.diff(levels).min() / 2, _ROUNDING * np.median(np.abs(levels))))
