import pandas as pd

from phm_platform.warehouse.publishing import publish
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.engines.health import EngineHealth
from phm_platform.warehouse.tables.engines.snapshots import EngineCycles


def test_an_engine_that_has_failed_is_no_longer_urgent(phm):
    store, engines = Store(phm.home), pd.DataFrame({"engine_id": ["A", "B", "C"], "cycle": 1})
    store.insert(EngineCycles, engines.assign(ran_to_failure=[True, False, False]))
    store.insert(EngineHealth, engines.assign(alarm=[True, False, True], diagnosis="any"))
    publish(store)
    assert phm.rows("SELECT engine_id FROM engine_status") == [("C",), ("B",), ("A",)]
