"""Creating a home, checking it, and withdrawing what it was given."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from phm_platform.client.base import Calls, Paths, existing_paths, listed_names
from phm_platform.errors import UsageError

if TYPE_CHECKING:
    from phm_platform.client.checking import CheckResult


class UpkeepCalls(Calls):
    def init(self, *, postgres: bool = False) -> None:
        """Create the home, so that its ``phm.toml`` can be edited before anything is added.

        With `postgres`, Dagster keeps its history in the PostgreSQL of ``$PHM_POSTGRES_*``.
        """
        from phm_platform.pipeline.orchestration.instance import create_instance

        with self._writing():
            create_instance(self._home, postgres=postgres)

    def remove(self, names: str | Iterable[str]) -> list[str]:
        """Withdraw flights, files, sources, aircraft or engines; publish; say what went."""
        from phm_platform.pipeline.intake.withdrawal import withdraw
        from phm_platform.pipeline.orchestration.launch import update_home
        from phm_platform.warehouse.attaching import require_database

        require_database(self._home)
        if not self._home.working_database.exists():
            raise UsageError(f"Nothing is in {self.home} yet.")
        with self._writing() as (store, _):
            with store.transaction():
                done = [withdraw(store, name) for name in listed_names(names)]
            update_home(self._home, self._progress)
        return done

    def check(self, paths: Paths = (), *, repair: bool = False) -> "CheckResult":
        """Read every stored file and table, and say what is lost or damaged.

        `repair` makes again what is computed. It takes a lost recording from where it first came,
        if it is still there, or from among the files at `paths`.
        """
        from phm_platform.client.checking import check_home, repair_home

        offered = existing_paths(paths)
        if offered and not repair:
            raise UsageError("Recordings are only taken again in a repair: add --repair.")
        store = self._existing_store()
        if not repair:
            return check_home(store, self._settings())
        with self._writing() as (store, settings):
            return repair_home(store, settings, offered, self._progress)
