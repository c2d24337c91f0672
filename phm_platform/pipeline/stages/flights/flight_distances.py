"""The stage that fixes the costs of optimal matching and the flights to compare with."""

import numpy as np
import pandas as pd

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.sequences import FlightScorer, Track, find_representative, label_costs
from phm_platform.pipeline.runner.stage import Result, Work, fleet_stage
from phm_platform.pipeline.stages.flights.phase_maps import phase_maps
from phm_platform.pipeline.stages.flights.sequences import flight_sequences
from phm_platform.settings import Settings
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.flights.sequences import (
    LabelCosts,
    ReferenceFlights,
    ReferenceWithdrawals,
)

_TRACKS = """
    SELECT flight_id, engine_id, labels, duration_s, moves.starts_s, ends_s, from_pct, to_pct
    FROM flight_sequences JOIN flight_moves AS moves USING (flight_id, engine_id)
    WHERE flight_id IN (SELECT unnest(?)) ORDER BY flight_id, engine_id
"""
_SEQUENCED = "SELECT flight_id, kind FROM flights SEMI JOIN flight_sequences USING (flight_id)"


def read_tracks(store: Store, flight_ids: list[str]) -> list[Track]:
    rows = store.execute(_TRACKS, [flight_ids])
    return [
        Track(flight_id, engine_id, labels, duration_s, np.column_stack(moves))
        for flight_id, engine_id, labels, duration_s, *moves in rows
    ]


def flights_to_fit_on(store: Store, settings: Settings) -> list[str]:
    """The flights of the kinds that models learn from, or all if there is none of those."""
    found = store.execute(_SEQUENCED)
    if not found:
        raise NotEnoughDataError("No flight has a sequence.")
    suited = [row for row in found if row[1] in settings.flights.fit_on] or found
    return sorted(flight_id for flight_id, _ in suited)


def count_whole_flights(store: Store) -> int:
    """Ground runs and fragments do not put off the refit that a doubled fleet is due."""
    kinds = [kind for _, kind in store.execute(_SEQUENCED)]
    return sum(kind in ("flight", "bench") for kind in kinds) or len(kinds)


def load_scorer(store: Store) -> FlightScorer:
    stored = store.model(flight_distances.name)
    assert stored, "a stage runs only once those that it needs are done"
    return FlightScorer.from_arrays(stored.arrays)


def _count_withdrawals(store: Store) -> int:
    """Goes up when a reference flight is removed, and stays there after the refit."""
    return store.execute(
        "SELECT coalesce((FROM reference_withdrawals), 0) + EXISTS (FROM reference_flights "
        "ANTI JOIN flight_sequences USING (flight_id, engine_id))::INTEGER"
    )[0][0]


def _fit_settings(settings: Settings) -> object:
    own = settings.sequences
    return own.indel_factor, own.n_neighbours, own.max_references, own.random_state


@fleet_stage(
    needs=[flight_sequences, phase_maps],
    writes=[LabelCosts, ReferenceFlights, ReferenceWithdrawals],
    settings=_fit_settings,
    fit_size=count_whole_flights,
    refit_on=_count_withdrawals,
)
def flight_distances(work: Work) -> Result:
    """The costs of optimal matching, and the reference flights; kept between runs."""
    store, settings = work.store, work.settings.sequences
    with store.session():
        tracks = read_tracks(store, flights_to_fit_on(store, work.settings))
        means = store.execute(
            "SELECT label, coalesce(level2_mean, level1_mean) FROM phase_classes "
            "WHERE level2 IS NULL OR ? = 2",
            [settings.level],
        )
        n_withdrawals = _count_withdrawals(store)
    costs = label_costs(dict(means), indel_factor=settings.indel_factor)
    scorer = FlightScorer(settings.n_neighbours, settings.max_references, settings.random_state)
    ids = scorer.fit(tracks, costs).reference_ids_

    labels = {(track.flight_id, track.engine_id): track.labels for track in tracks}
    sequences = [costs.encode(labels[key]) for key in ids]
    medoid = find_representative(sequences, costs.substitution, costs.indel)
    references = pd.DataFrame(ids, columns=["flight_id", "engine_id"])
    cost_rows = {
        "code": range(len(costs.labels)),
        "label": costs.labels,
        "substitution": costs.substitution.tolist(),
        "indel": costs.indel,
    }
    tables = {
        LabelCosts: pd.DataFrame(cost_rows),
        ReferenceFlights: references.assign(is_representative=references.index == medoid),
        ReferenceWithdrawals: pd.DataFrame({"n_withdrawals": [n_withdrawals]}),
    }
    return Result(tables, scorer.to_arrays())
