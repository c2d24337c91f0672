"""Why an engine has its score at one cycle, from the stored model and residuals."""

from typing import Any, NamedTuple

from phm_platform.errors import PhmError
from phm_platform.methods.monitoring import Contribution
from phm_platform.pipeline.records.engine_reviews import find_cycle
from phm_platform.pipeline.stages.engines.health_models import stored_monitor
from phm_platform.pipeline.stages.engines.residual_frames import read_normalised, read_timelines
from phm_platform.warehouse.store import Store


class CycleHealth(NamedTuple):
    cycle: int
    score: float | None
    alarm: bool
    diagnosis: str


class Explanation(NamedTuple):
    latest: CycleHealth
    asked: CycleHealth
    episodes: list[tuple[Any, ...]]
    """Number, first and last cycle, and diagnosis."""
    terms: list[Contribution]
    threshold: float = float("nan")
    n_labelled_cases: int = 0


def explain_cycle(store: Store, engine_id: str, cycle: int | None) -> Explanation:
    """The terms of the score at `cycle`; see `find_cycle` for the default."""
    with store.session():
        cycle = find_cycle(store, engine_id, cycle)
        query = "SELECT cycle, score, alarm, diagnosis FROM engine_health WHERE engine_id = ?"
        flights = {row[0]: CycleHealth(*row) for row in store.execute(query, [engine_id])}
        episodes = store.execute(
            "SELECT episode, first_cycle, last_cycle, diagnosis FROM alarm_episodes "
            "WHERE engine_id = ? ORDER BY episode",
            [engine_id],
        )
        monitor = stored_monitor(store)
        histories = read_normalised(store, read_timelines(store, [engine_id])).get(engine_id, [])
    latest, asked = flights[max(flights)], flights[cycle]
    if monitor is None or asked.score is None:
        return Explanation(latest, asked._replace(score=None), episodes, [])
    terms = [t for h in histories if cycle in h.residuals.index for t in monitor.explain(h, cycle)]
    if sum(term.log_odds for term in terms) != asked.score:
        raise PhmError(f"The scores of {engine_id} are out of date: use `phm run`, then ask again.")
    n_cases = int(monitor.performance["labelled_cases"])
    return Explanation(latest, asked, episodes, terms, monitor.threshold, n_cases)
