"""Adding flights, and asking about them."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from phm_platform.client.base import AnyPath, Calls, Paths, existing_paths, listed_names
from phm_platform.errors import UsageError
from phm_platform.warehouse.published import open_published

if TYPE_CHECKING:
    from phm_platform.client.similar.results import FlightExplanation, Similar
    from phm_platform.pipeline.intake.receipt import Receipt


class FlightCalls(Calls):
    def add_flights(self, paths: Paths, *, aircraft: str | None = None) -> "Receipt":
        """Add recordings, or folders of them. `aircraft` replaces the one that the files name."""
        from phm_platform.pipeline.intake.flights.files import add_flights
        from phm_platform.pipeline.orchestration.instance import open_instance
        from phm_platform.pipeline.orchestration.versions import note_additions

        files = existing_paths(paths)
        with self._writing() as (store, settings), open_instance(self._home) as instance:
            receipt = add_flights(self._home, files, aircraft, self._progress)
            note_additions(instance, store, settings)
        return receipt

    def explain_flight(
        self, flight_id: str, *, engine: str | int | None = None
    ) -> "FlightExplanation":
        """How unusual a flight is, and how it differs from the nearest normal one.

        `engine` is an id or a position; by default, the most unusual.
        """
        from phm_platform.client.flight_comparison import explain_flight

        with open_published(self._home) as db:
            return explain_flight(db, flight_id, None if engine is None else str(engine))

    def similar(
        self,
        target: AnyPath,
        *,
        engine: str | int | None = None,
        phase: int | None = None,
        from_s: float | None = None,
        to_s: float | None = None,
        channels: str | Iterable[str] | None = None,
        by_shape: bool = False,
        by_class: bool = False,
        same_flight: bool = False,
        top: int = 10,
    ) -> "Similar":
        """The stretches most like a phase, a range or a curve; or the flights most like one.

        Parameters
        ----------
        target
            A flight's id, or a file that holds a curve.
        engine
            An id or a position. By default the first, or the most unusual for a whole flight.
        phase, from_s, to_s
            A ``phase_index``, or the range ``[from_s, to_s)``. With neither, the whole flight.
        channels
            Columns of ``samples``; by default the reference signal, or all those of a file.
        by_shape
            Compare shapes, whatever their level and amplitude.
        by_class
            Look only near the query's class, which is fast but can miss a match.
        same_flight
            Look in the query's own flight too.
        top
            How many hits, at most.
        """
        from phm_platform.client.flight_comparison import find_flights
        from phm_platform.client.similar import queries
        from phm_platform.client.similar.search import find_stretches
        from phm_platform.methods.common.inputs import as_count

        target, engine = str(target), None if engine is None else str(engine)
        top, names = as_count(top, "top"), [] if channels is None else listed_names(channels)
        is_range = from_s is not None or to_s is not None
        if is_range and phase is not None:
            raise UsageError("Give a phase, or a range from and to, but not both.")
        with open_published(self._home) as db:
            if not queries.is_flight(db, target):
                if is_range or phase is not None or engine is not None:
                    raise UsageError(
                        "An engine, a phase or a range goes with a flight, not a file."
                    )
                path = Path(target).expanduser()
                query = queries.query_from_file(db, path, names, self._settings().input)
            elif phase is not None:
                index = as_count(phase, "phase", None)
                query = queries.query_from_phase(db, target, engine, index, names)
            elif is_range:
                span_s = from_s or 0.0, math.inf if to_s is None else to_s
                query = queries.query_from_range(db, target, engine, *span_s, names)
            elif names or by_shape or same_flight or by_class:
                raise UsageError(
                    "These options search for a stretch: add --phase, or --from and --to "
                    "(in Python, phase, or from_s and to_s)."
                )
            else:
                return find_flights(db, target, engine, top)
            return find_stretches(
                db, query, top, by_shape=by_shape, by_class=by_class, same_flight=same_flight
            )
