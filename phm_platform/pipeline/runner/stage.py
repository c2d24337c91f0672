"""How a stage is declared. Each stage becomes one Dagster asset."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import pandas as pd
from numpy.typing import NDArray

from phm_platform.pipeline.runner.compute import Compute
from phm_platform.pipeline.runner.units import FLEET, WHOLE_FLEET, Unit
from phm_platform.settings import Settings
from phm_platform.warehouse.declaration import Table
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store


@dataclass(frozen=True)
class Work:
    """What a stage may use."""

    store: Store
    settings: Settings
    compute: Compute


Rows: TypeAlias = pd.DataFrame | Sequence[Mapping[str, object]]
"""A frame, or a mapping for each row: for a flight's few rows that costs a tenth as much."""


@dataclass(frozen=True)
class Result:
    """The outcome for one key, which replaces the former outcome in one transaction.

    The key's column may be left out of the rows, and a table left out has no rows for the key.
    """

    rows: Mapping[type[Table], Rows] = field(default_factory=dict)
    model: Mapping[str, NDArray[Any]] | None = None
    """Read back with ``store.model(stage.name, key)``."""


Task = Callable[[], Result]
"""A pure, picklable call that never touches the store. A `PhmError` from it skips its key."""
Prepare = Callable[[Work, list[str]], Mapping[str, Task]]
Related = Callable[[Store], Mapping[str, Sequence[str]]]


@dataclass(frozen=True, eq=False)
class Stage:
    """One step of the graph. `keyed_stage` and `fleet_stage` say what the fields mean."""

    name: str
    group: str
    description: str
    unit: Unit
    is_partitioned: bool
    prepare: Prepare
    needs: Sequence["Stage"]
    uses: Sequence["Stage | type[Table]"]
    writes: Sequence[type[Table]]
    settings: Callable[[Settings], object]
    version: int
    fit_size: Callable[[Store], int] | None = None
    refit_on: Callable[[Store], object] | None = None
    is_intact: Callable[[Home], bool] | None = None
    related: Related | None = None

    @property
    def upstream(self) -> list["Stage"]:
        return [*self.needs, *(used for used in self.uses if isinstance(used, Stage))]

    @property
    def supplied(self) -> list[type[Table]]:
        return [used for used in self.uses if not isinstance(used, Stage)]

    @property
    def partitioning(self) -> Unit:
        return self.unit if self.is_partitioned else FLEET


def _no_settings(_: Settings) -> None:
    return None


def keyed_stage(
    unit: Unit,
    *,
    writes: Sequence[type[Table]] = (),
    needs: Sequence[Stage] = (),
    uses: Sequence[Stage | type[Table]] = (),
    settings: Callable[[Settings], object] = _no_settings,
    version: int = 1,
    partitioned: bool = True,
    related: Related | None = None,
) -> Callable[[Prepare], Stage]:
    """Declare a stage that works on each flight, engine or source apart.

    The function gets a batch of out-of-date keys, reads what they need from the store, and returns
    a `Task` for each (a key left out gets no rows). Its name and docstring are the asset's.

    Parameters
    ----------
    unit
        What a key is.
    writes
        The tables that it owns. Each has the unit's column.
    needs
        Stages without which it cannot work: a key that one of them set aside is blocked here.
    uses
        Stages that it reads but can do without, and tables of what users supplied.
    settings
        Picks the settings that change its results.
    version
        Raise it when a change to the code changes the results.
    partitioned
        False keeps the per-key work but shows one asset in Dagster, which spares its bookkeeping.
    related
        For each key, the other keys whose upstream results it reads, such as a sister engine.
    """

    def declare(prepare: Prepare) -> Stage:
        stage = Stage(
            *_identity(prepare), unit, partitioned, prepare, needs, uses, writes, settings, version
        )
        return replace(stage, related=related)

    return declare


def fleet_stage(
    *,
    writes: Sequence[type[Table]] = (),
    needs: Sequence[Stage] = (),
    uses: Sequence[Stage | type[Table]] = (),
    settings: Callable[[Settings], object] = _no_settings,
    version: int = 1,
    fit_size: Callable[[Store], int] | None = None,
    refit_on: Callable[[Store], object] | None = None,
    is_intact: Callable[[Home], bool] | None = None,
) -> Callable[[Callable[[Work], Result]], Stage]:
    """Declare a stage over the whole fleet: a function from `Work` to a `Result`.

    It runs when anything upstream changed; later stages follow only if its result differs.
    See `keyed_stage` for the shared parameters.

    Parameters
    ----------
    fit_size
        Counts the data that the model would learn from, and marks the stage as a kept fit. The
        stored result then stands until that count doubles or halves, a refit is asked for, or a
        setting, kept fit or directly used table upstream changes.
    refit_on
        For a kept fit: plain values, such as the confirmed findings, whose change forces a refit.
    is_intact
        For a stage that writes outside the store: whether what it wrote is still there.
    """

    def declare(function: Callable[[Work], Result]) -> Stage:
        def prepare(work: Work, _: list[str]) -> dict[str, Task]:
            return {WHOLE_FLEET: lambda: function(work)}

        stage = Stage(
            *_identity(function), FLEET, False, prepare, needs, uses, writes, settings, version
        )
        return replace(stage, fit_size=fit_size, refit_on=refit_on, is_intact=is_intact)

    return declare


def _identity(function: Callable[..., object]) -> tuple[str, str, str]:
    """A stage's name, group and description: its function's name, subject and docstring."""
    group = function.__module__.rpartition(".stages.")[2].split(".")[0]
    return function.__name__, group, inspect.getdoc(function) or ""
