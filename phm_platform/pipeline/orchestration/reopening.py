"""Making results count as out of date though their inputs have not changed."""

import os

from phm_platform.pipeline.stages.graph import all_stages
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.store import Store


def reopen_failures(store: Store) -> None:
    """Make work that failed, or whose files have gone, count as out of date."""
    owners = {layout_of(t).name: stage.name for stage in all_stages() for t in stage.writes}
    with store.transaction():
        store.delete_records("ledger", status="failed")
        for table, key, path in store.execute(
            "SELECT table_name, key, path FROM bookkeeping.files"
        ):
            if table in owners and not os.access(f"{store.home.root}/{path}", os.F_OK):
                store.delete_records("ledger", stage=owners[table], key=key)
                store.delete_records("ledger", stage="published_database")


def request_refit(store: Store) -> None:
    """Make every kept fit count as out of date."""
    store.delete_records("ledger", stage=[stage.name for stage in all_stages() if stage.fit_size])
