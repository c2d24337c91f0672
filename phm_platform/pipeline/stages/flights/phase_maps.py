"""The stage that fits the maps and their tubes on a bounded sample of the fleet."""

from functools import partial
from itertools import accumulate

import numpy as np
import pandas as pd

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.curves import AtypicalCurveDetector, MapRecipe, PhaseLabeller, Transient
from phm_platform.pipeline.runner.stage import Result, Work, fleet_stage
from phm_platform.pipeline.stages.flights.phase_map_rows import (
    DESCRIBED_CHANNELS,
    TABLES,
    describe_fit,
)
from phm_platform.pipeline.stages.flights.phase_model import PhaseModel
from phm_platform.pipeline.stages.flights.segmentation import phases
from phm_platform.pipeline.stages.flights.stored_transients import (
    FlightInput,
    flight_inputs,
    load_flight,
)
from phm_platform.settings import Settings
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.flights.maps import PhaseMapFlights

_FOLLOWERS = ("t3_degc", "egt_degc", "n2_pct")
_MODE_LAG_S = 30.0
"""A recorded mode changes up to this long after the throttle move that begins it."""


def _fit_settings(settings: Settings) -> object:
    """All but those that only labelling uses."""
    changed = settings.maps.model_dump(mode="json", exclude={"delays"}, exclude_defaults=True)
    return {name: value for name, value in changed.items() if value != {}}, settings.flights.fit_on


def _count_flights(store: Store) -> int:
    return store.execute("SELECT count(DISTINCT flight_id) FROM unlabelled_phases")[0][0]


def _has_whole_flights(store: Store) -> bool:
    """Maps of ground runs and fragments must not outlast the first whole flight."""
    return bool(store.execute("FROM flights WHERE kind = 'flight' LIMIT 1"))


@fleet_stage(
    needs=[phases],
    writes=[PhaseMapFlights, *TABLES],
    settings=_fit_settings,
    fit_size=_count_flights,
    version=4,
    refit_on=_has_whole_flights,
)
def phase_maps(work: Work) -> Result:
    """Self-organising maps of the transients, with their classes and tubes; kept between runs."""
    settings = work.settings.maps
    with work.store.session():
        flight_ids = _choose_flights(work.store, work.settings)
        flights = flight_inputs(work.store, flight_ids)
        follower = _choose_follower(work.store, flight_ids, settings.follower)
        [(rate_hz,)] = work.store.execute("SELECT max(rate_hz) FROM flight_engines")
    loaded = list(work.compute.map(partial(_read_members, rate_hz, follower), flights.values()))
    transients = [transient for members, _ in loaded for transient in members]

    labeller = PhaseLabeller(
        MapRecipe(**settings.level1.model_dump()),
        MapRecipe(**settings.level2.model_dump()),
        rate_hz=rate_hz,
        tail_s=settings.tail_s,
        representative=settings.representative,
        random_state=settings.random_state,
    ).fit(transients)
    labels = labeller.label(transients)
    detector = AtypicalCurveDetector(**settings.tubes.model_dump(), rate_hz=rate_hz)
    detector.fit(transients, labeller.windows(transients, labels))
    model = PhaseModel(labeller, detector, follower)

    facts = pd.DataFrame([row for _, rows in loaded for row in rows])
    tables = describe_fit(model, transients, labels, facts) if transients else {}
    tables[PhaseMapFlights] = pd.DataFrame({"flight_id": flight_ids})
    return Result(tables, model.to_arrays())


def _choose_flights(store: Store, settings: Settings) -> list[str]:
    """A sample by hash of id, which neither the order of the files nor their dates can sway."""
    found = store.execute(
        "SELECT flight_id, flights.kind, count(DISTINCT engine_id) "
        "FROM unlabelled_phases JOIN flights USING (flight_id) GROUP BY ALL"
    )
    if not found:
        raise NotEnoughDataError("No flight has any phase to learn from.")
    suited = [row for row in found if row[1] in settings.flights.fit_on] or found
    suited.sort(key=lambda row: digest(row[0]))
    n_before = accumulate((n_engines for _, _, n_engines in suited), initial=0)
    limit = settings.maps.max_engine_flights
    return sorted(row[0] for row, n in zip(suited, n_before, strict=False) if n < limit)


def _choose_follower(store: Store, flight_ids: list[str], wanted: str) -> str | None:
    if wanted != "auto":
        return None if wanted == "none" else wanted
    recorded = store.execute(
        "SELECT canonical FROM channel_quality "
        "WHERE flight_id IN (SELECT unnest($1)) AND missing_share < 0.5 "
        "AND canonical NOT IN (SELECT reference FROM flight_engines) "
        "GROUP BY ALL HAVING 2 * count(DISTINCT flight_id) >= len($1)",
        [flight_ids],
    )
    return next((channel for channel in _FOLLOWERS if (channel,) in recorded), None)


def _read_members(
    rate_hz: float, follower: str | None, flight: FlightInput
) -> tuple[list[Transient], list[dict[str, object]]]:
    """A flight's transients, and for each its modes and its mean of each described channel."""
    loaded = load_flight(flight, rate_hz, follower, [*DESCRIBED_CHANNELS, "flight_mode"])
    facts = []
    for transient, row, engine in zip(
        loaded.transients, loaded.rows, loaded.engine_ids, strict=True
    ):
        samples = loaded.samples[engine]
        settled = min(transient.start + round(_MODE_LAG_S * rate_hz), len(transient.reference) - 1)
        span = slice(transient.start, transient.end)
        means = np.array([samples[channel][span] for channel in DESCRIBED_CHANNELS]).mean(axis=1)
        modes = {
            "flight_modes": flight.phases["flight_modes"][row],
            "flight_mode": samples["flight_mode"][settled],
        }
        facts.append(modes | dict(zip(DESCRIBED_CHANNELS, means.tolist(), strict=True)))
    return loaded.transients, facts
