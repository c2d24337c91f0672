"""The report's figures as Plotly objects, for notebooks."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.report.blocks import PageKind
from phm_platform.report.charts import Spec
from phm_platform.report.pages import ATLAS, ENGINES, FLEET, FLIGHTS, GROUPS, SOURCES
from phm_platform.report.plots import atlas, cracks, engine, fleet, flight, telemetry
from phm_platform.report.queries import Batch, Data
from phm_platform.report.selection import Options, prepare
from phm_platform.warehouse import Home, open_published

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Place = Home | Path | str | None
Kind = Literal["A", "D"]


def plot_fleet(*, home: Place = None) -> "Figure":
    """The onsets, alarms and events of the 20 most urgent engines, by cycle."""
    return _draw(FLEET, "", home, fleet.alarm_history, "scored engines")


def plot_engine(engine_id: str, *, home: Place = None) -> "Figure":
    """An engine's fault score and its three most telling residuals, with events, onsets and alarms.

    An engine too new to have residuals shows its snapshots.
    """

    def plot(data: Data) -> Spec | None:
        return engine.leading_trends(data) or engine.readings(data)

    return _draw(ENGINES, engine_id, home, plot, "snapshots")


def plot_indicators(engine_id: str, *, home: Place = None) -> "Figure":
    """The indicators that weighed most in an engine's latest alarm, with their windows."""
    return _draw(ENGINES, engine_id, home, engine.deciding_indicators, "alarms")


def plot_remaining_life(engine_id: str, *, home: Place = None) -> "Figure":
    """An engine's cycles left with their 90 % interval, and its trends towards any limits."""
    return _draw(ENGINES, engine_id, home, engine.remaining_life, "estimates of remaining life")


def plot_flight(flight_id: str, engine_id: str | None = None, *, home: Place = None) -> "Figure":
    """One engine's speed coloured by phase, over its siblings'; the second variable; altitude.

    `engine_id` is by default the flight's first engine.
    """
    return _draw(FLIGHTS, flight_id, home, _of_engine(flight.flight_profile, engine_id), "samples")


def plot_atypical_phases(
    flight_id: str, engine_id: str | None = None, *, home: Place = None
) -> "Figure":
    """Up to four of an engine's phases in a flight, each against the tube that it left.

    `engine_id` is by default the flight's first engine.
    """
    plot = _of_engine(flight.atypical_phases, engine_id)
    return _draw(FLIGHTS, flight_id, home, plot, "atypical phases of that engine")


def plot_phase_map(kind: Kind, *, home: Place = None) -> "Figure":
    """The map of rises (A) or of falls (D): a curve for each unit, on the colour of its class."""
    return _draw_map(atlas.phase_map, kind, home, "phase maps")


def plot_feature_planes(kind: Kind, *, home: Place = None) -> "Figure":
    """The map of rises (A) or of falls (D), coloured by each feature in turn."""
    return _draw_map(atlas.feature_planes, kind, home, "phase maps")


def plot_level2_pairs(kind: Kind, *, home: Place = None) -> "Figure":
    """The median speed and second variable of each level-2 class of rises (A) or of falls (D)."""
    return _draw_map(atlas.level2_pairs, kind, home, "level-2 classes")


def plot_flight_map(*, home: Place = None) -> "Figure":
    """The map of flights: its classes, the flights in each unit, and where the unusual ones lie."""
    return _draw(ATLAS, "", home, atlas.flight_map, "mapped flights")


def plot_telemetry(source: str, *, home: Place = None) -> "Figure":
    """A telemetry source's scores and events, for the eight files with the strongest events."""
    return _draw(SOURCES, source, home, telemetry.scores, "scores")


def plot_telemetry_event(source: str, event_id: str, *, home: Place = None) -> "Figure":
    """The three channels most at fault in an event, against their reconstruction."""

    def plot(data: Data) -> Spec | None:
        if not (found := data["events"].where("event_id", event_id)):
            raise InputError(f"The source {source!r} has no event {event_id!r}.")
        return telemetry.event_signals(data, found.first)

    return _draw(SOURCES, source, home, plot, "signals of that event")


def plot_crack_rates(group_id: str, *, home: Place = None) -> "Figure":
    """A group's growth rates against delta K on logarithmic axes, with regimes and laws."""
    return _draw(GROUPS, group_id, home, cracks.rate_curves, "valid growth rates")


def plot_crack_lives(group_id: str, *, home: Place = None) -> "Figure":
    """A group's crack lengths, and the distribution of its observed and integrated lives."""
    return _draw(GROUPS, group_id, home, cracks.lives, "test records")


def _of_engine(
    plot: Callable[[Data, str], Spec | None], engine_id: str | None
) -> Callable[[Data], Spec | None]:
    def plot_one(data: Data) -> Spec | None:
        engine_ids = data["engines"]["engine_id"].tolist()
        if engine_id is not None and engine_id not in engine_ids:
            raise InputError(f"The engines of {data.key!r} are {engine_ids}, not {engine_id!r}.")
        return plot(data, engine_id or engine_ids[0]) if engine_ids else None

    return plot_one


def _draw_map(
    plot: Callable[[Data, str], Spec | None], kind: str, home: Place, needed: str
) -> "Figure":
    if kind not in ("A", "D"):
        raise InputError(f'kind is "A" for rises or "D" for falls, not {kind!r}.')
    return _draw(ATLAS, "", home, lambda data: plot(data, kind), needed)


def _draw(
    kind: PageKind, key: str, home: Place, plot: Callable[[Data], Spec | None], needed: str
) -> "Figure":
    from plotly.graph_objects import Figure

    with open_published(home) as db:
        prepare(db, Options(max_flight_pages=0, attention_cycles=0), [key])
        if kind not in (FLEET, ATLAS) and key not in kind.keys(db):
            raise InputError(f"The home has no {key!r} among its {kind.name}.")
        figure = plot(Data(Batch(db, kind.queries, [key]), key))
    if figure is None:
        raise NotEnoughDataError(f"There are no {needed} to draw{f' for {key!r}' if key else ''}.")
    return Figure(figure["data"], figure["layout"] | {"template": "none"})
