"""``phm review``: list what awaits an expert, record verdicts, and retrain."""

from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, open_client, print_frame, say
from phm_platform.cli.explain_engine import CycleOption, EngineArgument
from phm_platform.cli.review_telemetry import review_telemetry

app = typer.Typer()
app.command("telemetry")(review_telemetry)


@app.callback(invoke_without_command=True)
def review(context: typer.Context, home: HomeOption = None) -> None:
    """List disagreements between the model and the labels, or record a verdict."""
    context.obj = home
    if context.invoked_subcommand:
        return
    questions = open_client(home).review()
    if questions.empty:
        say("Nothing to review: the alarms and the labels agree.")
        return
    print_frame(["Engine", "Cycle", "Question", "Label", "Model"], questions)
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

    cycle = open_client(home or context.obj).review_engine(
        engine_id, verdict=verdict, author=author, cycle=cycle, confidence=confidence, note=note
    )
    verdict = verdict.strip()
    state = "is healthy" if verdict.casefold() == HEALTHY_LABEL else f"has the fault {verdict!r}"
    opinion = f"{engine_id} {state}" if confidence else f"no vote on {engine_id}"
    say(f"Recorded: {opinion} at cycle {cycle}. `phm review retrain` puts it to use.")


@app.command()
def log(context: typer.Context, home: HomeOption = None) -> None:
    """List every verdict on an engine, oldest first."""
    header = ["Date (UTC)", "Author", "Engine", "Cycle", "Verdict", "Confidence", "Note"]
    print_frame(header, open_client(home or context.obj).review_log())


@app.command()
def retrain(context: typer.Context, home: HomeOption = None) -> None:
    """Run with the new verdicts and findings, and show the change in performance."""
    print_frame(["Measure", "Before", "After"], open_client(home or context.obj).retrain().round(3))
    say("\nThe labelled cases were used in training, so the agreement with them is optimistic.")
