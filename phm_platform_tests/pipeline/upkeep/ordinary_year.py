"""An operator's year, at random, with a model of what the home must hold after each step."""

import itertools
import random
import shutil
from contextlib import suppress
from unittest.mock import patch

import pandas as pd
import pytest

from phm_platform.pipeline.intake.engines.snapshots import add_snapshots
from phm_platform.pipeline.records.alerts import answer_alert
from phm_platform.pipeline.records.engine_reviews import record_verdict
from phm_platform.pipeline.runner.homes import create_home
from phm_platform.pipeline.stages.graph import all_stages
from phm_platform.warehouse.declaration import SampleTable, layout_of
from phm_platform.warehouse.store import Store
from phm_platform_tests.desk import Desk
from phm_platform_tests.homes import run_stages
from phm_platform_tests.invented import flight, reports, save

SETTINGS = """
[storage]
grace_period_s = 0
[[limits]]
name = "EGT redline"
channel = "egt_degc"
above = 800
"""
COUNTS_REFITS = "reference_withdrawals"
STEPS = (
    *("add", "add", "add_late", "repeat", "resend", "correct", "cut", "remove", "add_reports"),
    *("review", "answer", "run", "refit", "kill", "kill"),
)


class Killed(BaseException):
    pass


class Operator:
    def __init__(self, folder, seed):
        self.desk, self.random = self._new_desk(folder / "lived"), random.Random(seed)
        self.folder, self.numbers = folder, itertools.count()
        self.flights = {}
        """(tail, day) -> the flight as it should now be held."""
        self.sent, self.reports, self.verdicts, self.log = {}, [], [], []
        rows = reports(n_engines=3)
        self.unsent_reports = [rows[rows.index % 110 // 5 == part] for part in range(4)]
        self._send_reports(rows[rows.index % 110 >= 20])
        self.add()
        self.run()

    def live(self, n_rounds):
        for _ in range(n_rounds):
            for step in self.random.sample(STEPS, len(STEPS)):
                getattr(self, step)()
                self.check()

    def add(self, days=range(30, 60)):
        free = [key for key in itertools.product("AB", days) if key not in self.flights]
        key = self.random.choice(free)
        self.flights[key] = flight(*key, warmer_degc=self.random.choice([0, 0, 150]))
        self._send(key, self.flights[key], "{}{}.csv")

    def add_late(self):
        self.add(range(30))

    def repeat(self):
        """All that was ever sent of the flights that were not removed, in one command."""
        assert self.desk.add(*itertools.chain(*self.sent.values())).added == []

    def resend(self):
        key = self._some_flight()
        self._send(key, self.flights[key], f"export_{next(self.numbers)}.parquet")

    def correct(self):
        key = self._some_flight()
        self.flights[key] = flight(
            *key, warmer_degc=next(self.numbers) + self.random.choice([1, 150])
        )
        self._send(key, self.flights[key], "{}{}.csv")

    def cut(self):
        key = self._some_flight()
        self._send(key, self.flights[key][: self.random.randrange(100, 600)], "{}{}.csv")

    def remove(self):
        self.add()
        key = self._some_flight()
        self.desk.remove("{}{}".format(*key))
        del self.flights[key], self.sent[key]

    def add_reports(self):
        if self.unsent_reports:
            self._send_reports(self.unsent_reports.pop())

    def review(self):
        query = "SELECT engine_id, flown_at FROM engine_cycles WHERE flight_id IS NULL ORDER BY ALL"
        verdict = self.random.choice(["healthy", "hot section"])
        self.verdicts.append((*self.random.choice(self.desk.store.execute(query)), verdict))
        _review(self.desk.store, *self.verdicts[-1])

    def answer(self):
        query = "SELECT alert_id FROM alerts WHERE state = 'open' ORDER BY ALL"
        for (alert_id,) in self.desk.store.execute(query)[:1]:
            action = self.random.choice(["acknowledged", "closed"])
            answer_alert(self.desk.store, alert_id, action, "line", None, None)

    def run(self, refit=False):
        run_stages(self.desk.store.home, refit=refit)
        query = "SELECT count(*) FROM engine_cycles WHERE flight_id NOT NULL"
        assert self.desk.store.execute(query) == [(2 * len(self.flights),)]

    def refit(self):
        self.run(refit=True)

    def kill(self):
        """Keep the disk as it is at a random statement of a command, and go on from there."""
        home, image = self.desk.store.home.root, self.folder / "image"
        step, n_statements = self.random.choice(
            [(self.add, 12), (self.correct, 20), (self.refit, 200)]
        )
        countdown, execute = itertools.count(self.random.randrange(n_statements), -1), Store.execute
        held = set(self.desk.flights())

        def dying(store, *arguments):
            if next(countdown) == 0:
                shutil.copytree(home, image)
                raise Killed
            return execute(store, *arguments)

        with suppress(Killed), patch.object(Store, "execute", dying):
            step()
        if image.exists():
            shutil.rmtree(home)
            image.rename(home)
        assert held <= set(self.desk.flights())
        self.desk.add(*itertools.chain(*self.sent.values()))

    def check(self):
        """Each flight is held once, whole and as last corrected; the log has only grown."""
        with self.desk.store.session():
            expected = {"{}{}".format(*key): frame for key, frame in self.flights.items()}
            assert self.desk.flights() == {name: len(frame) - 1 for name, frame in expected.items()}
            for name, frame in expected.items():
                assert self.desk.peak_egt(name) == pytest.approx(frame["EGT_1"].max())
            assert len(self.desk.store.execute("FROM flights")) == len(expected)
            assert len(self.desk.store.execute("FROM engine_reviews")) == len(self.verdicts)
            log = self.desk.store.execute("FROM alert_log ORDER BY entry")
        assert log[: len(self.log)] == self.log
        self.log = log

    def compare_with_a_fresh_home(self):
        self.refit()
        fresh = self._new_desk(self.folder / "fresh")
        fresh.send({"{}{}.csv".format(*key): frame for key, frame in self.flights.items()})
        add_snapshots(fresh.store.home, self.reports)
        run_stages(fresh.store.home, last="snapshots")
        for verdict in self.verdicts:
            _review(fresh.store, *verdict)
        run_stages(fresh.store.home)
        with self.desk.store.session(), fresh.store.session():
            for table in (table for stage in all_stages() for table in stage.writes):
                if not issubclass(table, SampleTable) and layout_of(table).name != COUNTS_REFITS:
                    lived, new = self.desk.store.read(table), fresh.store.read(table)
                    pd.testing.assert_frame_equal(lived, new, obj=layout_of(table).name)

    def _some_flight(self):
        return self.random.choice(sorted(self.flights))

    def _send(self, key, frame, name):
        path = save(frame, self.desk.folder / f"{next(self.numbers):03}" / name.format(*key))
        self.sent.setdefault(key, []).append(path)
        self.desk.add(path)

    def _send_reports(self, rows):
        self.reports.append(save(rows, self.folder / f"reports_{len(self.reports)}.csv"))
        assert add_snapshots(self.desk.store.home, self.reports[-1:]).added

    @staticmethod
    def _new_desk(folder):
        desk = Desk(folder)
        create_home(desk.store.home)
        desk.store.home.settings_file.write_text(SETTINGS)
        return desk


def _review(store, engine_id, flown_at, verdict):
    query = "SELECT cycle FROM engine_cycles WHERE engine_id = ? AND flown_at = ?"
    [(cycle,)] = store.execute(query, [engine_id, flown_at])
    record_verdict(store, engine_id, cycle, verdict, "line", 1, None)
