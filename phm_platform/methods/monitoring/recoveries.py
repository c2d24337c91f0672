"""What maintenance achieved, and the improvements that nobody logged, seen in hindsight."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.normalisation import Baseline, Maintenance, Normalised, Trait
from phm_platform.methods.normalisation.baseline_fitting import levels_of
from phm_platform.methods.normalisation.normaliser import columns_of
from phm_platform.methods.normalisation.steps import contrasts, find_steps
from phm_platform.methods.normalisation.traits import complete_traits, find_leaders

COLUMNS = ["cycle", "variable", "change", "change_low", "change_high", "event"]

_Z_90 = 1.645
_SAME_EVENT = 6
"""Flights within which an improvement is put down to logged work."""


def find_recoveries(
    history: Normalised,
    baselines: Mapping[str, Baseline],
    maintenance: Sequence[Maintenance] = (),
    traits: Mapping[str, Trait] | None = None,
) -> pd.DataFrame:
    """The change of level across each piece of logged work, and each improvement found.

    A change is the mean of up to 20 flights after less that of as many before, wear aside. Its
    90 % interval is how far such means differ in this fleet where nothing happened.

    Returns
    -------
    DataFrame
        A row for each variable of the system concerned: `cycle`, `variable`, `change`,
        `change_low`, `change_high`, and `event`, the logged work's kind or None.
    """
    traits, cycles = complete_traits(baselines, traits), history.residuals.index
    columns = columns_of(history.residuals, list(baselines)).T
    levels = {
        name: levels_of(baselines[name], values)
        for name, values in zip(baselines, columns, strict=True)
        if np.isfinite(values).any()
    }
    rows = []
    for system in dict.fromkeys(traits[name].system for name in levels):
        own = {name: traits[name] for name in levels if traits[name].system == system}
        work = sorted((w for w in maintenance if system in w.systems), key=lambda w: w.restarts)
        logged = {int(cycles.searchsorted(each.cycle)): each for each in work}
        found, others = _unlogged(levels, baselines, own, system, list(logged))
        for name in own:
            steps, errors = (
                np.append(each, np.nan)
                for each in contrasts(levels[name], [*logged, *found, *others])
            )
            for place in (*logged, *(p for p, names in found.items() if name in names)):
                each, reach = logged.get(place), _Z_90 * errors[place] * baselines[name].step_error
                cycle = each.cycle if each else cycles[place]
                interval = steps[place] - reach, steps[place] + reach
                rows.append((int(cycle), name, steps[place], *interval, each and each.kind))
    return pd.DataFrame(sorted(rows, key=lambda row: row[:2]), columns=COLUMNS)


def _unlogged(
    levels: dict[str, Floats],
    baselines: Mapping[str, Baseline],
    traits: dict[str, Trait],
    system: str,
    logged: list[int],
) -> tuple[dict[int, set[str]], list[int]]:
    """Where one system improved, with the variables concerned, and where it stepped otherwise."""
    leaders = find_leaders(traits, system)
    found: dict[int, set[str]] = {}
    others = []
    for group in [leaders] if leaders else [[name] for name in traits if baselines[name].worse]:
        each = [baselines[name] for name in group]
        if not all(baseline.step_error for baseline in each):
            continue
        scaled = [
            b.worse * (levels[name] - np.nanmedian(levels[name])) / b.step_error
            for name, b in zip(group, each, strict=True)
        ]
        joint = np.ma.masked_invalid(scaled).mean(axis=0).filled(np.nan)
        places = find_steps(joint, 1.0, 0, logged)
        steps = contrasts(joint, [*logged, *places])[0]
        least = np.mean([b.least_change / b.step_error for b in each])
        for place in places:
            if any(abs(place - known) <= _SAME_EVENT for known in logged):
                continue
            if -steps[place] < least / 2:
                others.append(place)
            else:
                near = next((known for known in found if abs(place - known) <= _SAME_EVENT), place)
                found.setdefault(near, set()).update(traits if leaders else group)
    return found, others
