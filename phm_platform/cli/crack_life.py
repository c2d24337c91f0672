"""``phm crack-life``."""

import math
from collections import defaultdict
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from phm_platform.cli import crack_options as flags
from phm_platform.cli.common import HomeOption, print_table, warn
from phm_platform.display import counted
from phm_platform.warehouse import Home, open_published

if TYPE_CHECKING:
    from phm_platform.client.crack_life import SpecimenLife

_LEVELS = [0.05, 0.5, 0.95]
_ENOUGH_SPECIMENS = 20
_NOTABLE_SHARE = 0.05


def crack_life(
    from_mm: Annotated[float | None, typer.Option(help="The initial crack length.")] = None,
    to_mm: Annotated[float | None, typer.Option(help="The final crack length.")] = None,
    toughness: Annotated[
        float | None, typer.Option(help="Stop at fracture, where K max is this, in MPa sqrt(m).")
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(help="No growth up to this delta K, in MPa sqrt(m).")
    ] = None,
    model: Annotated[
        Literal["regimes", "paris", "walker", "forman", "bpqd", "nasgro"],
        typer.Option(help="Each specimen's regimes or Paris line, or a law of its group."),
    ] = "regimes",
    group: Annotated[str | None, typer.Option(metavar="ID", help="Only this group.")] = None,
    specimen: Annotated[str | None, typer.Option(metavar="ID", help="Only this specimen.")] = None,
    each: Annotated[bool, typer.Option("--each", help="A row for each specimen.")] = False,
    geometry: flags.Geometry = None,
    width_mm: flags.Width = None,
    thickness_mm: flags.Thickness = None,
    max_load_kn: flags.MaxLoad = None,
    load_ratio: flags.LoadRatio = None,
    stress_range_mpa: flags.StressRange = None,
    geometry_factor: flags.GeometryFactor = None,
    geometry_table: flags.GeometryTable = None,
    home: HomeOption = None,
) -> None:
    """Cycles for a crack to grow, with quantiles over specimens. What is unset is as tested."""
    from phm_platform.client.crack_life import LifeQuestion, predict_lives

    loading = flags.shape_fields(geometry, geometry_factor, geometry_table) | flags.given(
        width_mm=width_mm,
        thickness_mm=thickness_mm,
        max_load_kn=max_load_kn,
        load_ratio=load_ratio,
        stress_range_mpa=stress_range_mpa,
    )
    question = LifeQuestion(model, group, specimen, from_mm, to_mm, toughness, threshold, loading)
    with open_published(Home.locate(home)) as db:
        lives, left_out = predict_lives(db, question)
    (_print_each if each else _print_quantiles)(lives)
    for reason, specimen_ids in left_out.items():
        warn(f"Left out {counted(len(specimen_ids), 'specimen')} ({specimen_ids[0]}): {reason}")
    if any(life.extrapolated_share > _NOTABLE_SHARE for life in lives):
        warn("Part of a life is extrapolated: it is spent at a delta K outside the fitted range.")


def _print_each(lives: list["SpecimenLife"]) -> None:
    rows = [
        [life.specimen_id, *_case(life), _cycles(life.cycles), f"{life.extrapolated_share:.0%}"]
        for life in lives
    ]
    print_table(["specimen", "R", "from mm", "to mm", "cycles", "extrapolated"], rows)


def _print_quantiles(lives: list["SpecimenLife"]) -> None:
    from phm_platform.client.crack_life import life_quantiles

    cases = defaultdict(list)
    for life in lives:
        cases[life.group_id, life.loading, *_case(life)].append(life)
    rows = []
    for (group_id, _, *case), alike in cases.items():
        low, median, high = map(_cycles, life_quantiles([life.cycles for life in alike], _LEVELS))
        spread = [low, median, high] if len(alike) > 1 else [None, median, None]
        share = sum(life.extrapolated_share for life in alike) / len(alike)
        rows.append([group_id, *case, len(alike), *spread, f"{share:.0%}"])
    cycles = ["cycles 5 %", "median", "95 %"]
    print_table(["group", "R", "from mm", "to mm", "specimens", *cycles, "extrapolated"], rows)
    if any(1 < len(alike) < _ENOUGH_SPECIMENS for alike in cases.values()):
        warn(f"Quantiles over fewer than {_ENOUGH_SPECIMENS} specimens understate the scatter.")


def _case(life: "SpecimenLife") -> tuple[float, ...]:
    lengths = (float(life.initial_length_mm), float(life.final_length_mm))
    return float(life.loading.load_ratio), *lengths


def _cycles(cycles: float) -> int | str:
    return round(cycles) if math.isfinite(cycles) else "infinite"
