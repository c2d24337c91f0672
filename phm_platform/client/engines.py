"""Adding snapshots and events, explaining an engine's alarms, and answering them."""

from typing import TYPE_CHECKING

from phm_platform.client.base import Paths, existing_paths
from phm_platform.client.runs import RunCalls

if TYPE_CHECKING:
    import pandas as pd

    from phm_platform.client.explanations import Explanation
    from phm_platform.pipeline.intake.receipt import Receipt


class EngineCalls(RunCalls):
    def add_snapshots(
        self, files: Paths, *, prefix: str = "", run_to_failure: bool = False
    ) -> "Receipt":
        """Add tables with an engine, a cycle or date, and variables.

        `prefix` goes before each engine's id. With `run_to_failure`, each history ends in failure.
        """
        from phm_platform.pipeline.intake.engines.snapshots import add_snapshots

        paths = existing_paths(files, folders=False)
        return add_snapshots(self._home, paths, prefix=prefix, run_to_failure=run_to_failure)

    def add_events(self, files: Paths, *, prefix: str = "") -> "Receipt":
        """Add tables of washes, repairs, removals and findings."""
        from phm_platform.pipeline.intake.engines.events import add_events

        return add_events(self._home, existing_paths(files, folders=False), prefix=prefix)

    def explain_engine(self, engine_id: str, *, cycle: int | None = None) -> "Explanation":
        """An engine's alarms, and the indicators that add up to its score at one cycle.

        By default that is the cycle that opened its latest alarm, else its last.
        """
        from phm_platform.client.explanations import explain_cycle

        return explain_cycle(self._existing_store(), engine_id, cycle)

    def review(self) -> "pd.DataFrame":
        """What awaits an expert: alarms without a verdict, and disagreements with the model."""
        import pandas as pd

        from phm_platform.pipeline.records.engine_reviews import open_questions

        columns = ["engine_id", "cycle", "question", "label", "model"]
        return pd.DataFrame(open_questions(self._existing_store()), columns=columns)

    def review_engine(
        self,
        engine_id: str,
        *,
        verdict: str,
        author: str,
        cycle: int | None = None,
        confidence: float = 1.0,
        note: str | None = None,
    ) -> int:
        """Record a verdict, "healthy" or a fault's name, and return the cycle that it concerns.

        `confidence`, from 0 to 1, weighs the vote, and 0 withdraws it. The next run puts it to use.
        """
        from phm_platform.pipeline.records.engine_reviews import find_cycle, record_verdict

        cycle = find_cycle(self._existing_store(), engine_id, cycle)
        with self._writing() as (store, _):
            record_verdict(store, engine_id, cycle, verdict, author, confidence, note)
        return cycle

    def review_log(self) -> "pd.DataFrame":
        """Every verdict on an engine, oldest first."""
        from phm_platform.pipeline.records.engine_reviews import review_history

        return review_history(self._existing_store())

    def retrain(self) -> "pd.DataFrame":
        """Run with the new verdicts and findings, and give each measure before and after."""
        import pandas as pd

        from phm_platform.errors import PhmError
        from phm_platform.pipeline.records.engine_reviews import current_performance

        store = self._existing_store()
        before = current_performance(store)
        run = self.run()
        for warning in run.warnings:
            self._progress.note(warning)
        if run.n_failed:
            raise PhmError(str(run))
        rows = [(name, before.get(name), now) for name, now in current_performance(store).items()]
        return pd.DataFrame(rows, columns=["measure", "before", "after"])
