"""``phm explain engine``."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from phm_platform.cli.common import HomeOption, open_client, print_table, say
from phm_platform.display import counted

if TYPE_CHECKING:
    import pandas as pd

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
    """Show an engine's alarms, what to check, its recoveries, and the evidence at one cycle."""
    found = open_client(home).explain_engine(engine_id, cycle=cycle)
    say(str(found))
    for alarm in found.alarms.query("is_open").dropna(subset="next_check").itertuples():
        say(f"Next, for alarm {alarm.episode}: {alarm.next_check}")
    if len(found.alarms):
        say()
        header = ["Alarm", "System", "Opened at cycle", "Closed", "Diagnosis"]
        print_table(header, list(map(_alarm_row, found.alarms.fillna({"system": ""}).itertuples())))
    if len(found.recoveries):
        say()
        header = ["Recovery at cycle", "Logged as", "Measurement", "Change (90 % interval)"]
        known = found.recoveries.fillna({"event": "not logged", "unit": ""})
        print_table(header, list(map(_recovery_row, known.itertuples())))
    if found.score is None:
        say(f"\nCycle {found.cycle} has no score: too few flights since the start or a repair.")
        return
    say(
        f"\nThe evidence at cycle {found.cycle} adds up to a score of {found.score:+.2f}; an alarm "
        f"opens above {found.threshold:+.2f}.\nThe chance of a lasting change is "
        f"{100 * (found.probability or 0):.0f} %.\n"
    )
    rows = [*_term_rows(found.terms), ("", "score", "", f"{found.score:+7.3f}")]
    print_table(["Measurement", "Indicator", "Cycles", "Log odds"], rows)
    if not found.n_labelled_cases:
        say("\nThe model was trained on synthetic faults only; `phm review` adds real labels.")


def _dated(cycle: int, flown_at: Any) -> str:
    return f"{cycle} ({flown_at:%Y-%m-%d})" if flown_at and flown_at == flown_at else str(cycle)


def _alarm_row(alarm: Any) -> tuple[object, ...]:
    closed = "open" if alarm.is_open else f"after {alarm.last_cycle}"
    opened = _dated(alarm.first_cycle, alarm.flown_at)
    return alarm.episode, alarm.system.replace("_", " "), opened, closed, alarm.diagnosis


def _recovery_row(row: Any) -> _Row:
    unit = row.unit.replace("deg", "°") if len(row.unit) == len("degC") else row.unit
    change = f"{row.change:+.3g} {unit}".rstrip()
    interval = f"({row.change_low:+.3g} to {row.change_high:+.3g})"
    return _dated(row.cycle, row.flown_at), row.event, row.label, f"{change} {interval}"


def _term_rows(terms: "pd.DataFrame") -> list[_Row]:
    """The strongest terms of the strongest measurements. What is not shown is summed."""
    names = terms["measurement"].unique().tolist()
    rows = []
    for name in names[:_SHOWN_VARIABLES]:
        own = terms[terms["measurement"] == name]
        fired = own.iloc[1:].sort_values("log_odds", ascending=False, kind="stable")
        for place in [own.index[0], *fired.index[:_SHOWN_INDICATORS]]:
            rows.append(_row(name, own["indicator"][place], own.loc[[place]]))
        if len(weaker := fired.iloc[_SHOWN_INDICATORS:]):
            rows.append(_row(name, counted(len(weaker), "weaker indicator"), weaker))
    if rest := names[_SHOWN_VARIABLES:]:
        others = terms[terms["measurement"].isin(rest)]
        rows.append(_row(counted(len(rest), "other"), ", ".join(rest), others))
    return rows


def _row(name: str, words: str, terms: "pd.DataFrame") -> _Row:
    fired = terms.dropna(subset="first_cycle")
    span = f"{fired['first_cycle'].min()}-{fired['last_cycle'].max()}" if len(fired) else ""
    return name, words, span, f"{terms['log_odds'].sum():+7.3f}"
