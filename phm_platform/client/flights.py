"""Adding flights, and asking about them."""

from typing import TYPE_CHECKING

from phm_platform.client.base import Calls, Paths, existing_paths

if TYPE_CHECKING:
    from phm_platform.pipeline.intake.receipt import Receipt


class FlightCalls(Calls):
    def add_flights(self, paths: Paths, *, aircraft: str | None = None) -> "Receipt":
        """Add recordings, or folders of them. `aircraft` replaces the one that the files name."""
        from phm_platform.pipeline.intake.flights.files import add_flights
        from phm_platform.pipeline.orchestration.instance import open_instance
        from phm_platform.pipeline.orchestration.partitions import register_partitions

        files = existing_paths(paths)
        with self._writing() as (store, _), open_instance(self._home) as instance:
            receipt = add_flights(self._home, files, aircraft, self._progress)
            register_partitions(instance, store)
        return receipt
