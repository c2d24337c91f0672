"""A store whose results are set by the test, so that only the alerts are computed."""

import pandas as pd

from phm_platform.pipeline.runner.stage import Work
from phm_platform.pipeline.stages.alerts import alerts_stage
from phm_platform.settings import Settings
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables import all_tables

FIRST_DAY = pd.Timestamp("2025-01-01")
_FILLERS = {"VARCHAR": "", "BIGINT": 1, "DOUBLE": 1.0, "BOOLEAN": False}


def day(number):
    return FIRST_DAY + pd.Timedelta(days=number)


class Results:
    def __init__(self, home):
        self.store = Store(home)
        self.fly({"E1": range(200), "E2": range(200)})

    def put(self, table, *rows):
        """Replace a table's rows. A column that the alerts do not read gets any value."""
        columns = layout_of(all_tables()[table]).columns
        filler = {c.name: _FILLERS.get(c.sql_type, []) for c in columns if not c.nullable}
        with self.store.session() as db:
            db.execute(f"DELETE FROM {table}")
            if rows:
                db.register("given", pd.DataFrame([filler | row for row in rows]))
                db.execute(f"INSERT INTO {table} BY NAME FROM given")

    def fly(self, days_by_engine, dated=True):
        self.cycles = {
            (engine, number): cycle
            for engine, days in days_by_engine.items()
            for cycle, number in enumerate(days, start=1)
        }
        self.put("flight_engines", *({"engine_id": engine} for engine in days_by_engine))
        self.put(
            "engine_cycles",
            *(
                {"engine_id": engine, "cycle": cycle} | ({"flown_at": day(n)} if dated else {})
                for (engine, n), cycle in self.cycles.items()
            ),
        )

    def alarms(self, *spans, variable="egt", system="gas_path"):
        """Alarms of E1, each from one day to another."""
        rows = [
            {
                "engine_id": "E1",
                "episode": number,
                "onset_cycle": self.cycles["E1", first] - 3,
                "first_cycle": self.cycles["E1", first],
                "last_cycle": self.cycles["E1", last],
                "is_open": ("E1", last + 1) not in self.cycles,
                "system": system,
                "variables": [variable],
                "diagnosis": f"{variable} is up",
            }
            for number, (first, last) in enumerate(spans, start=1)
        ]
        self.put("alarm_episodes", *rows)
        return self.track()

    def breaches(self, *days_and_worst, prefix="F"):
        flights = [{"flight_id": f"{prefix}{n}", "started_at": day(n)} for n, _ in days_and_worst]
        self.put("flights", *flights)
        limit = {"rule": "Redline", "channel": "egt_degc", "side": "above", "limit_value": 900.0}
        self.put(
            "exceedances",
            *(
                limit | {"engine_id": "E1", "flight_id": f"{prefix}{n}", "worst": float(worst)}
                for n, worst in days_and_worst
            ),
        )
        return self.track()

    def track(self):
        """Update the alerts, and give the state of each."""
        alerts_stage([]).prepare(Work(self.store, Settings(), None), [""])[""]()
        return dict(self.store.execute("SELECT alert_id, state FROM alerts"))

    def one(self):
        [alert] = self.store.query("FROM alerts").itertuples()
        return alert

    def actions(self):
        return [
            action
            for (action,) in self.store.execute("SELECT action FROM alert_log ORDER BY entry")
        ]
