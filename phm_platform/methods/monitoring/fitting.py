"""Fitting a monitor to a fleet, with or without labels."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.monitoring.budgets import set_thresholds
from phm_platform.methods.monitoring.cases import Labels
from phm_platform.methods.monitoring.channels import USE, Channels
from phm_platform.methods.monitoring.model import Monitor
from phm_platform.methods.monitoring.options import MonitorOptions
from phm_platform.methods.monitoring.performance import measure
from phm_platform.methods.monitoring.results import Case
from phm_platform.methods.monitoring.training import Noise, train_detector
from phm_platform.methods.monitoring.trials import (
    Engine,
)
from phm_platform.methods.normalisation import Baseline, Mahalanobis, Maintenance, Normalised, Trait
from phm_platform.methods.normalisation.normaliser import columns_of
from phm_platform.methods.normalisation.screening import healthy_lengths
from phm_platform.methods.normalisation.tracking import LARGEST_INNOVATION
from phm_platform.methods.normalisation.traits import complete_traits


def fit_monitor(
    histories: Sequence[Normalised],
    baselines: Mapping[str, Baseline],
    options: MonitorOptions | None = None,
    *,
    use: Collection[str] = (),
    follows_use: Collection[str] = (),
    cases: Sequence[Case] = (),
    traits: Mapping[str, Trait] | None = None,
    sisters: Sequence[Normalised | None] | None = None,
    maintenance: Sequence[Sequence[Maintenance]] | None = None,
) -> Monitor:
    """Train a `Monitor` on a fleet in which some engines may be faulty.

    Faults are injected into the fleet's own noise to select and weigh the indicators. Each
    system's threshold is the lowest that keeps both resampled noise and the presumed-healthy
    flights within its budget. Steps planted on the residuals then measure the whole chain.

    Parameters
    ----------
    histories, baselines
        From a `Normaliser`: its results, and its `baselines_`.
    use
        The variables that describe how an engine is flown rather than its state.
    follows_use
        Engine variables that also depend on how it is flown, such as response delays. During a
        change of use they raise an alarm only beyond five noise deviations.
    cases
        Labels. They join the training windows, correct what is presumed healthy, move the prior
        of the variable concerned, and add the fleet's own fault signatures.
    traits
        The normaliser's `traits_`; by default, what the variables' names suggest.
    sisters, maintenance
        For each history, as `Monitor.assess` takes them.

    Raises
    ------
    NotEnoughDataError
        If no engine variable has a baseline.
    """
    options = options or MonitorOptions()
    rng = np.random.default_rng(options.random_state)
    given = (sisters or [None] * len(histories), maintenance or [()] * len(histories))
    if any(len(each) != len(histories) for each in given):
        raise InputError("There must be one sister and one list of maintenance for each history.")
    engines = list(map(Engine, histories, *given))
    variables, is_use = list(baselines), np.array([name in use for name in baselines], dtype=bool)
    innovations = [columns_of(history.innovations, variables) for history in histories]
    if not any(np.isfinite(values[:, ~is_use]).any() for values in innovations):
        raise NotEnoughDataError("No engine variable has enough flights to be monitored.")
    known = complete_traits(variables, traits)
    known |= {name: Trait("", USE, known[name].label) for name in variables if name in use}
    of_sisters = [
        e.sister and columns_of(e.sister.innovations.reindex(e.history.residuals.index), variables)
        for e in engines
    ]
    channels = Channels.of(known, baselines).measured(innovations, of_sisters)
    series = list(map(channels.series, innovations, of_sisters))
    labels = Labels(cases, histories, series, channels, options.lookback)

    quiet = labels.shorten(healthy_lengths([values[:, ~is_use] for values in innovations]))
    noise = _noise(series, quiet)
    n_sides = sum(2 - abs(channel.worse) for channel in channels.each if channel.system != USE)
    detector, accuracies = train_detector(
        noise,
        labels.examples,
        options.grid,
        options.lookback,
        options.selection,
        options.n_indicators,
        options.prevalence / n_sides,
        rng,
    )
    departures = [
        columns_of(h.departures, variables)[:n] for h, n in zip(histories, quiet, strict=True)
    ]
    monitor = Monitor(
        variables=variables,
        is_use=is_use,
        follows_use=np.isin(variables, list(follows_use)) & ~is_use,
        noise_sds=np.array([baseline.noise_sd for baseline in baselines.values()]),
        autocorrelations=np.array([baseline.autocorrelation for baseline in baselines.values()]),
        offsets=labels.offsets(),
        detector=detector,
        threshold=0.0,
        min_history=options.min_history,
        mahalanobis=Mahalanobis().fit(np.concatenate(departures)[:, ~is_use].clip(-6, 6)),
        signatures=labels.signatures(),
        performance={},
        channels=channels,
    )
    bits = [detector.bits(values, [each.worse for each in channels.each]) for values in series]
    monitor, resampled = set_thresholds(monitor, engines, bits, labels, noise, options, rng)
    monitor = measure(monitor, engines, bits, labels, options.prevalence, rng)
    figures = {"threshold": monitor.threshold, "labelled_cases": len(cases), **monitor.performance}
    figures |= {"episodes_per_1000_resampled": resampled}
    figures |= {f"accuracy_{name}": accuracy for name, accuracy in accuracies.items()}
    return replace(monitor, performance=figures)


def _noise(series: list[Floats], quiet: list[int]) -> Noise:
    """The channels' healthy values. Those counted in least changes are too quiet to teach."""
    pool = np.concatenate([values[:n] for values, n in zip(series, quiet, strict=True)])
    columns = [column[np.abs(column) < LARGEST_INNOVATION + 0.5] for column in pool.T]
    values = [each / each.std() for each in columns if len(each) > 1 and each.std() > 0.7]
    normal = np.random.default_rng(0).normal(size=2000)
    return Noise(np.concatenate([*values, normal]), sum(map(len, series)))
