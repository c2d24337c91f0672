"""Creating a home, and withdrawing what it was given."""

from collections.abc import Iterable

from phm_platform.client.base import Calls, listed_names
from phm_platform.errors import UsageError


class UpkeepCalls(Calls):
    def init(self, *, postgres: bool = False) -> None:
        """Create the home, so that its ``phm.toml`` can be edited before anything is added.

        With `postgres`, Dagster keeps its history in the PostgreSQL of ``$PHM_POSTGRES_*``.
        """
        from phm_platform.pipeline.orchestration.instance import create_instance

        with self._writing():
            create_instance(self._home, postgres=postgres)

    def remove(self, names: str | Iterable[str]) -> list[str]:
        """Withdraw flights, files, sources or engines, publish the rest, and say what went."""
        from phm_platform.pipeline.intake.withdrawal import withdraw
        from phm_platform.pipeline.orchestration.launch import update_home

        if not self._home.working_database.exists():
            raise UsageError(f"Nothing is in {self.home} yet.")
        with self._writing() as (store, _):
            with store.transaction():
                done = [withdraw(store, name) for name in listed_names(names)]
            update_home(self._home, self._progress)
        return done
