"""A miniature fleet, and ways to see what a run did to a home."""

from phm_platform.pipeline.intake.upkeep import prepare_store
from phm_platform.pipeline.runner.compute import open_compute
from phm_platform.pipeline.runner.execution import update_stages
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.planning import Plan
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Work
from phm_platform.pipeline.stages.graph import all_stages
from phm_platform.settings.operations import ComputeSettings
from phm_platform.simulate.flights import Fleet
from phm_platform.warehouse import open_published
from phm_platform.warehouse.cleanup import clean_up

TINY_FLEET = Fleet(n_aircraft=2, engines_per_aircraft=1, n_flights=3, duration_s=900, n_faults=0)


def contents(phm):
    """Every published table and view, as its row count and a hash of its rows.

    How often each model was fitted is left out: it tells a home's history, not its results.
    """
    query = "SELECT table_name FROM information_schema.tables WHERE table_name <> 'model_versions'"
    with open_published(phm.home) as db:
        return {
            name: db.execute(f"SELECT count(*), sum(hash(t)) FROM {name} AS t").fetchone()
            for (name,) in db.execute(query).fetchall()
        }


def computed(output):
    """How many keys each stage computed, from the progress lines of `phm run`."""
    counts = {}
    for line in output.err.splitlines():
        if line.endswith("s of CPU") and not line.startswith("reading files"):
            stage, count = line.split()[:2]
            counts[stage] = counts.get(stage, 0) + int(count)
    return counts


def count_incomplete_flights(db):
    """Flights that lack samples, phases or a score, and results whose flight is not listed."""
    present = " UNION ALL ".join(
        f"SELECT DISTINCT flight_id FROM {table}"
        for table in ("flights", "samples", "phases", "flight_scores", "engine_health")
    )
    return len(
        db.execute(
            f"SELECT flight_id FROM ({present}) GROUP BY ALL HAVING count(*) <> 5"
        ).fetchall()
    )


def run_stages(home, *, refit=False, last="alerts"):
    """What `phm run` does, without Dagster and only up to one stage. Gives what each computed."""
    stages = all_stages()[: [stage.name for stage in all_stages()].index(last) + 1]
    with open_home(home) as (store, settings), open_compute(ComputeSettings(workers=1)) as compute:
        with store.session():
            prepare_store(store, settings, all_stages())
            if refit:
                store.delete_records("ledger", stage=[s.name for s in stages if s.fit_size])
            plan, work, done = Plan(store, settings), Work(store, settings, compute), {}
            while any(plan.backlog(stage).has_work for stage in stages):
                for stage, summary in update_stages(stages, work, Progress(), plan):
                    assert not summary.failed, summary.failed
                    done |= {stage.name: summary.computed} if summary.computed else {}
        clean_up(store, settings.storage.grace_period_s)
    return done
