"""An engine's alarms and recoveries, and why it has its score at one cycle."""

from dataclasses import dataclass

import pandas as pd

from phm_platform.display import Shown
from phm_platform.errors import PhmError
from phm_platform.methods.monitoring import Contribution, Monitor
from phm_platform.pipeline.records.engine_reviews import find_cycle
from phm_platform.pipeline.stages.engines.health_models import stored_monitor
from phm_platform.pipeline.stages.engines.residual_frames import read_engines, read_timelines
from phm_platform.warehouse.store import Store

_FLIGHTS = """
    SELECT cycle, diagnosis, alarm, score, probability FROM engine_health WHERE engine_id = ?
"""
_ALARMS = """
    SELECT episode, system, first_cycle, flown_at, last_cycle, is_open, diagnosis, next_check
    FROM alarm_episodes AS alarm
    LEFT JOIN (SELECT engine_id, cycle AS first_cycle, flown_at FROM engine_cycles)
        USING (engine_id, first_cycle)
    WHERE engine_id = ? ORDER BY episode
"""
# Of each recovery: EGT, which is what a wash is judged by, or else what moved most clearly.
_RECOVERIES = """
    SELECT cycle, flown_at, event, label, change, change_low, change_high, unit
    FROM recoveries JOIN snapshot_variables USING (engine_id, variable)
    LEFT JOIN engine_cycles USING (engine_id, cycle)
    WHERE engine_id = ? AND change IS NOT NULL
    QUALIFY row_number() OVER (
        PARTITION BY cycle, system
        ORDER BY quantity = 'egt_degc' DESC, abs(change) / (change_high - change_low) DESC, variable
    ) = 1
    ORDER BY cycle, label
"""
_TERM_COLUMNS = ["measurement", "indicator", "first_cycle", "last_cycle", "log_odds"]


@dataclass(frozen=True)
class Explanation(Shown):
    """An engine's state at its latest cycle, and the terms of its score at `cycle`."""

    engine_id: str
    latest_cycle: int
    state: str
    """Healthy, insufficient history, or what is in alarm."""
    is_in_alarm: bool
    alarms: pd.DataFrame
    recoveries: pd.DataFrame
    cycle: int
    score: float | None
    """None if the engine had flown too little."""
    probability: float | None
    terms: pd.DataFrame
    """Each measurement's starting odds, then its indicators. They add up to the score."""
    threshold: float
    n_labelled_cases: int

    def __str__(self) -> str:
        state = f"in alarm, {self.state}" if self.is_in_alarm else self.state
        return f"{self.engine_id} at its latest cycle, {self.latest_cycle}: {state}."


def explain_cycle(store: Store, engine_id: str, cycle: int | None) -> Explanation:
    """The terms of the score at `cycle`; see `find_cycle` for the default."""
    with store.session():
        cycle = find_cycle(store, engine_id, cycle)
        flights = {row[0]: row for row in store.execute(_FLIGHTS, [engine_id])}
        alarms, recoveries = (store.query(each, [engine_id]) for each in (_ALARMS, _RECOVERIES))
        monitor = stored_monitor(store)
        engine = read_engines(store, read_timelines(store, [engine_id])).get(engine_id)
    latest_cycle, state, is_in_alarm = flights[max(flights)][:3]
    score, probability = flights[cycle][3:]
    rows = []
    if monitor and engine and score is not None:
        history, sister, maintenance = engine
        terms = monitor.explain(history, cycle, sister=sister, maintenance=maintenance)
        if sum(term.log_odds for term in terms) != score:
            raise PhmError(
                f"The scores of {engine_id} are out of date: use `phm run`, then ask again."
            )
        rows = [_term_row(monitor, term) for term in terms]
    return Explanation(
        engine_id,
        latest_cycle,
        state,
        is_in_alarm,
        alarms=alarms,
        recoveries=recoveries,
        cycle=cycle,
        score=score if rows else None,
        probability=probability,
        terms=pd.DataFrame(rows, columns=_TERM_COLUMNS).astype(
            {"first_cycle": "Int64", "last_cycle": "Int64"}
        ),
        threshold=monitor.threshold if monitor else float("nan"),
        n_labelled_cases=int(monitor.performance["labelled_cases"]) if monitor else 0,
    )


def _term_row(monitor: Monitor, term: Contribution) -> tuple[object, ...]:
    [members] = [each.members for each in monitor.watched.each if each.name == term.variable]
    labels = " + ".join(monitor.watched.traits[monitor.variables[m]].label for m in members)
    return labels, term.words, *(term.cycles or (None, None)), term.log_odds
