"""``phm explain engine``."""

from typing import TYPE_CHECKING, Annotated

import typer

from phm_platform.cli.common import HomeOption, open_client, print_table, say
from phm_platform.display import counted

if TYPE_CHECKING:
    from phm_platform.methods.monitoring import Contribution

EngineArgument = Annotated[str, typer.Argument(metavar="ID", help="The engine.")]
CycleOption = Annotated[
    int | None,
    typer.Option(
        min=0, max=2**62, help="By default, the cycle that opened its latest alarm, else its last."
    ),
]

_Row = tuple[str, str, str, str]
_SHOWN_VARIABLES = _SHOWN_INDICATORS = 3


def explain_engine(
    engine_id: EngineArgument, cycle: CycleOption = None, home: HomeOption = None
) -> None:
    """Show an engine's alarms, and the indicators that add up to its score at one cycle."""
    found = open_client(home).explain_engine(engine_id, cycle=cycle)
    latest, asked = found.latest, found.asked
    state = "in alarm" if latest.alarm else latest.diagnosis
    say(f"{engine_id} at its latest cycle, {latest.cycle}: {state}.")
    if found.episodes:
        say()
        print_table(["Alarm", "From cycle", "To cycle", "Diagnosis"], found.episodes)
    if asked.score is None:
        say(f"\nCycle {asked.cycle} has no score: too few flights since the start or maintenance.")
        return
    say(
        f"\nCycle {asked.cycle}: {asked.diagnosis}.\nScore {asked.score:+.2f}, the log odds of a "
        f"fault; an alarm opens when 3 of 5 scores exceed {found.threshold:+.2f}.\n"
    )
    rows = [*_term_rows(found.terms), ("", "score", "", f"{asked.score:+7.3f}")]
    print_table(["Variable", "Indicator", "Cycles", "Log odds"], rows)
    if not found.n_labelled_cases:
        say("\nThe model was trained on synthetic faults only; `phm review` adds real labels.")


def _term_rows(terms: list["Contribution"]) -> list[_Row]:
    """The strongest terms of the strongest variables. What is not shown is summed."""
    variables = list(dict.fromkeys(term.variable for term in terms))
    rows = []
    for variable in variables[:_SHOWN_VARIABLES]:
        start, *fired = (term for term in terms if term.variable == variable)
        fired.sort(key=lambda term: -abs(term.log_odds))
        rows += [_row(variable, t.words, [t]) for t in [start, *fired[:_SHOWN_INDICATORS]]]
        if weaker := fired[_SHOWN_INDICATORS:]:
            rows.append(_row(variable, counted(len(weaker), "weaker indicator"), weaker))
    if rest := variables[_SHOWN_VARIABLES:]:
        others = [term for term in terms if term.variable in rest]
        rows.append(_row(counted(len(rest), "other"), ", ".join(rest), others))
    return rows


def _row(variable: str, words: str, terms: list["Contribution"]) -> _Row:
    cycles = [cycle for term in terms for cycle in term.cycles or ()]
    span = f"{min(cycles)}-{max(cycles)}" if cycles else ""
    return variable, words, span, f"{sum(term.log_odds for term in terms):+7.3f}"
