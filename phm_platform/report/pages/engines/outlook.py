"""What a planner reads of an engine: its EGT margin, what washes gave, and its lives."""

from collections.abc import Iterator

from phm_platform.report.blocks import Cell, Plot, Section, Table, Tile, Tone
from phm_platform.report.naming import Namer, life_end
from phm_platform.report.pages.engines import status
from phm_platform.report.plots import engine as plots
from phm_platform.report.plots import engine_trends
from phm_platform.report.queries import Data, Row
from phm_platform.report.wording import Quantity, dated_cycle, number, sentence

_EVENTS = {"removal": "Shop visit", None: "Not logged"}
_CHANGES_SHOWN = 4


def tiles(data: Data, engine: Row, name: Namer) -> Iterator[Tile]:
    """The margin with its rate of loss and its removal date, and the nearest end of a life."""
    if len(data["margins"]):
        yield from _margin_tiles(data["margins"].last, name("egt_degc"))
    if engine.cycles_left is not None:
        expected, interval = status.cycles_left(engine)
        end = life_end(engine.module) if engine.variable is None else "the limit"
        tone: Tone = "alarm" if engine.is_near_end else ""
        yield Tile(f"Cycles to {end}", expected, f"90 % interval: {interval}", tone)


def _margin_tiles(now: Row, egt: Quantity) -> Iterator[Tile]:
    loss, rate = now.loss_degc_per_1000_cycles, ""
    verb, noun = ("gaining", "rise") if now.smoothed_margin_degc is None else ("losing", "loss")
    if loss is not None:
        rate = f"{verb} {egt.size(loss)} in 1,000 cycles" if loss > 0 else f"no net {noun} so far"
    if now.smoothed_margin_degc is None:
        level = f"{egt.level(now.smoothed_egt_degc):,.0f} {egt.unit}"
        yield Tile("Hot-day take-off EGT", level, rate)
        return
    level = f"{egt.change(now.smoothed_margin_degc):,.0f} {egt.unit}"
    yield Tile("EGT margin", level, rate, "alarm" if now.is_low else "")
    if now.cycles_to_zero:
        least, most = now.cycles_to_zero_low, now.cycles_to_zero_high
        span = (
            f"{least:,.0f} cycles or more"
            if most is None
            else f"{least:,.0f} to {most:,.0f} cycles"
        )
        when = f"{now.removal_at:%B %Y}" if now.removal_at else f"{now.cycles_to_zero:,.0f} cycles"
        yield Tile("Margin gone", when, f"90 % interval: {span}")


def margin_section(data: Data) -> Section:
    caption = "What each take-off would have reached at full thrust on a hot day"
    if data["margins"].has("margin_degc"):
        return Section(
            "EGT margin", Plot(engine_trends.margin(data), f"{caption}, from the redline.")
        )
    caption += '. For a margin and a removal date, set a limit on "egt_degc" in phm.toml.'
    return Section("Hot-day EGT", Plot(engine_trends.margin(data), caption))


def washes(data: Data, name: Namer) -> Section:
    """What each wash, repair and unlogged improvement changed."""
    rows: list[list[Cell | str]] = []
    for cycle, changes in data["recoveries"].by("cycle").items():
        first = changes.first
        known = [each for each in changes if each.change is not None]
        clear = [e for e in known if e.quantity == "egt_degc" or _is_clear(e)][:_CHANGES_SHOWN]
        said = "; ".join(_change(each, name(each.variable)) for each in clear)
        rows.append(
            [
                Cell(dated_cycle(cycle, first.flown_at), cycle),
                _EVENTS.get(first.event) or sentence(first.event),
                said or ("No clear change." if known else "Too few flights to tell."),
            ]
        )
    caption = "The level after less the level before, with its 90 % interval. The latest first."
    return Section(
        "Washes and recoveries", Table(["From", "Event", "What it changed"], rows, caption)
    )


def _is_clear(recovery: Row) -> bool:
    return recovery.change_low is None or bool(recovery.change_low * recovery.change_high > 0)


def _change(recovery: Row, shown: Quantity) -> str:
    text = f"{shown.heading} {shown.amount(recovery.change, signed=True)}"
    if recovery.change_low is None:
        return text
    low, high = (
        number(shown.change(v), signed=True) for v in (recovery.change_low, recovery.change_high)
    )
    return f"{text} ({low} to {high})"


def lives(data: Data) -> Section:
    rows = []
    for model in data["life_models"]:
        if own := data["life"].where("module", model.module):
            expected, interval = status.cycles_left(Row(**vars(own.last) | vars(model)))
            learnt = f"{model.n_engines:,} lives"
            rows.append([sentence(life_end(model.module)), expected, interval, learnt])
    caption = "Each estimate uses only the flights up to its own cycle."
    if len(data["life"]):
        caption += " The level at which the cycles left start is as far as the model looks ahead."
    return Section(
        "Remaining life",
        Table(["Until", "Cycles left", "90 % interval", "Learnt from"], rows, is_plain=True),
        Plot(plots.remaining_life(data), caption),
    )
