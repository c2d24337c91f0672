"""``phm review``: list what awaits an expert, record verdicts, and retrain."""

from math import isnan
from pathlib import Path
from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, print_table, say
from phm_platform.cli.explain_engine import CycleOption, EngineArgument
from phm_platform.cli.review_telemetry import review_telemetry
from phm_platform.warehouse.home import Home

app = typer.Typer()
app.command("telemetry")(review_telemetry)


def _locate(context: typer.Context, home: Path | None) -> Home:
    """`--home` may come before or after the subcommand."""
    return Home.locate(home or context.obj)


@app.callback(invoke_without_command=True)
def review(context: typer.Context, home: HomeOption = None) -> None:
    """List disagreements between the model and the labels, or record a verdict."""
    context.obj = home
    if context.invoked_subcommand:
        return
    from phm_platform.pipeline.reviews import existing_store, open_questions

    questions = open_questions(existing_store(Home.locate(home)))
    if not questions:
        say("Nothing to review: the alarms and the labels agree.")
        return
    print_table(["Engine", "Cycle", "Question", "Label", "Model"], questions)
    say("\nAnswer with `phm review engine ID --cycle N --verdict healthy|FAULT --author NAME`.")


@app.command()
def engine(
    context: typer.Context,
    engine_id: EngineArgument,
    verdict: Annotated[str, typer.Option(help="'healthy', or the name of the fault.")],
    author: Annotated[str, typer.Option(help="Who gives the verdict.")],
    cycle: CycleOption = None,
    confidence: Annotated[
        float, typer.Option(min=0, max=1, help="The weight of the vote; 0 withdraws it.")
    ] = 1.0,
    note: Annotated[str | None, typer.Option(help="A remark to keep with it.")] = None,
    home: HomeOption = None,
) -> None:
    """Record a verdict on an engine at one cycle. Earlier verdicts are kept."""
    from phm_platform.methods.monitoring.results import HEALTHY_LABEL
    from phm_platform.pipeline.homes import open_home
    from phm_platform.pipeline.reviews import existing_store, find_cycle, record_verdict

    place = _locate(context, home)
    cycle = find_cycle(existing_store(place), engine_id, cycle)
    with open_home(place) as (store, _):
        record_verdict(store, engine_id, cycle, verdict, author, confidence, note)
    verdict = verdict.strip()
    state = "is healthy" if verdict.casefold() == HEALTHY_LABEL else f"has the fault {verdict!r}"
    opinion = f"{engine_id} {state}" if confidence else f"no vote on {engine_id}"
    say(f"Recorded: {opinion} at cycle {cycle}. `phm review retrain` puts it to use.")


@app.command()
def log(context: typer.Context, home: HomeOption = None) -> None:
    """List every verdict on an engine, oldest first."""
    from phm_platform.pipeline.reviews import existing_store

    rows = existing_store(_locate(context, home)).execute(
        "SELECT recorded_at, author, engine_id, cycle, verdict, confidence, note "
        "FROM engine_reviews ORDER BY review"
    )
    print_table(["Date (UTC)", "Author", "Engine", "Cycle", "Verdict", "Confidence", "Note"], rows)


@app.command()
def retrain(context: typer.Context, home: HomeOption = None) -> None:
    """Run with the new verdicts and findings, and show the change in performance."""
    from phm_platform.cli.run import run
    from phm_platform.pipeline.reviews import current_performance, existing_store

    place = _locate(context, home)
    store = existing_store(place)
    before = current_performance(store)
    run(home=place.root)
    after = current_performance(store)
    rows = [(name, _figure(before.get(name)), _figure(value)) for name, value in after.items()]
    print_table(["Measure", "Before", "After"], rows)
    say("\nThe labelled cases were used in training, so the agreement with them is optimistic.")


def _figure(value: float | None) -> float | None:
    return None if value is None or isnan(value) else round(value, 3)
