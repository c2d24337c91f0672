"""The stages that write flights as sequences, and count their patterns."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from heapq import nsmallest
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from phm_platform.methods.sequences import label_sequence
from phm_platform.pipeline.runner.stage import Result, Task, Work, fleet_stage, keyed_stage
from phm_platform.pipeline.runner.units import FLIGHT
from phm_platform.pipeline.stages.flights.labelled_phases import labelled_phases
from phm_platform.settings.sequences import SequenceSettings
from phm_platform.warehouse.files import read_engine_samples
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.flights.recordings import Samples
from phm_platform.warehouse.tables.flights.sequences import (
    FlightMoves,
    FlightSequences,
    SequenceNgrams,
)

_LONGEST_RUN = 4
_RUNS_KEPT = 100

_PHASES = """
    SELECT flight_id, engine_id, rate_hz, list(label ORDER BY phase_index),
        list([start_s, end_s, delta] ORDER BY phase_index)
    FROM phases JOIN flight_engines USING (flight_id, engine_id)
    WHERE flight_id IN (SELECT unnest(?)) GROUP BY flight_id, engine_id, rate_hz ORDER BY 1, 2
"""


class _EnginePhases(NamedTuple):
    engine_id: str
    rate_hz: float
    labels: list[str]
    spans: list[list[float]]
    """The start, end and delta of each phase."""


@keyed_stage(
    FLIGHT,
    needs=[labelled_phases],
    writes=[FlightSequences, FlightMoves],
    settings=lambda s: (s.sequences.level, s.sequences.collapse_repeats),
    partitioned=False,
)
def flight_sequences(work: Work, flight_ids: list[str]) -> dict[str, Task]:
    """Each engine's flight as the ordered labels of its phases."""
    engines = defaultdict(list)
    with work.store.session():
        paths = work.store.paths(Samples, key=flight_ids)
        for flight_id, *phases in work.store.execute(_PHASES, [flight_ids]):
            engines[flight_id].append(_EnginePhases(*phases))
    settings = work.settings.sequences
    return {key: partial(_spell, own, paths[key][0], settings) for key, own in engines.items()}


def _spell(engines: list[_EnginePhases], path: Path, settings: SequenceSettings) -> Result:
    samples = read_engine_samples(path, ["reference_pct"])
    sequences, moves = [], []
    for engine in engines:
        spans = np.array(engine.spans)
        labels, firsts = label_sequence(
            engine.labels, level=settings.level, collapse_repeats=settings.collapse_repeats
        )
        kinds = [label[0] for label in labels]
        sequences.append(
            {
                "engine_id": engine.engine_id,
                "labels": labels,
                "starts_s": spans[firsts, 0].tolist(),
                "n_rises": kinds.count("A"),
                "n_falls": kinds.count("D"),
                "n_steady": kinds.count("S"),
            }
        )
        starts_s, ends_s, deltas = spans[np.array(engine.labels) != "S"].T
        lasts = np.rint(ends_s * engine.rate_hz).astype(int) - 1
        levels = samples[engine.engine_id]["reference_pct"][lasts]
        moves.append(
            {
                "engine_id": engine.engine_id,
                "duration_s": spans[-1, 1],
                "starts_s": starts_s.tolist(),
                "ends_s": ends_s.tolist(),
                "from_pct": (levels - deltas).tolist(),
                "to_pct": levels.tolist(),
            }
        )
    return Result({FlightSequences: sequences, FlightMoves: moves})


@fleet_stage(needs=[flight_sequences], writes=[SequenceNgrams])
def sequence_ngrams(work: Work) -> Result:
    """How often each label occurs, and the commonest runs of two to four labels."""
    rows = []
    for n, counts in enumerate(_count_runs(work.store), start=1):
        total = counts.total()
        n_kept = len(counts) if n == 1 else _RUNS_KEPT
        ranked = nsmallest(n_kept, counts.items(), key=lambda item: (-item[1], item[0]))
        for rank, (run, count) in enumerate(ranked, start=1):
            rows.append((n, rank, list(run), count, count / total))
    columns = ["n", "rank", "labels", "n_occurrences", "share"]
    return Result({SequenceNgrams: pd.DataFrame(rows, columns=columns)})


def _count_runs(store: Store) -> Iterator[Counter[tuple[str, ...]]]:
    """`count_ngrams` of each length, for a fleet whose labels are too many to visit in Python."""
    with store.session() as db:
        found = db.sql("SELECT labels FROM flight_sequences").to_arrow_table()
    sequences = found["labels"].combine_chunks()
    coded = sequences.flatten().dictionary_encode()
    names = np.array(coded.dictionary.to_pylist(), dtype=object)
    codes, owners = coded.indices.to_numpy(), sequences.value_parent_indices().to_numpy()
    for n in range(1, _LONGEST_RUN + 1):
        firsts = np.flatnonzero(owners[n - 1 :] == owners[: max(len(owners) - n + 1, 0)])
        shape = (max(len(names), 1),) * n
        runs = np.ravel_multi_index([codes[firsts + i] for i in range(n)], shape)
        distinct, counts = np.unique(runs, return_counts=True)
        labels = zip(*(names[each] for each in np.unravel_index(distinct, shape)), strict=True)
        yield Counter(dict(zip(labels, counts.tolist(), strict=True)))
