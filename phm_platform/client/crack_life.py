"""Lives for a case of the user's choosing, from the published fits or from given constants."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from phm_platform.client.crack_question import LifeQuestion, Service, service_of
from phm_platform.display import Shown, counted
from phm_platform.errors import InputError, UsageError
from phm_platform.methods import fatigue
from phm_platform.methods.fatigue import GrowthCurve, LawFit, Loading
from phm_platform.methods.fatigue.life import life_quantiles
from phm_platform.pipeline.intake.cracks.options import in_flags
from phm_platform.pipeline.records.crack_fits import Row, loading_of
from phm_platform.report.crack_warnings import fit_warnings
from phm_platform.warehouse import Home, open_published

_QUANTILES = {"life_low": 0.05, "life_median": 0.5, "life_high": 0.95}
_LOADS = {"max_load_kn", "stress_range_mpa"}
_ENOUGH_SPECIMENS = 20
_NOTABLE_SHARE = 0.05
_FEW_PASSES = 10
_USUAL_RATES = (1e-12, 1e-5)
"""In m/cycle, at a delta K of 10 MPa sqrt(m): wider than all structural metals."""


@dataclass(frozen=True)
class CrackLifeResult(Shown):
    """How long a crack takes to grow. A life is infinite if the crack stops."""

    unit: str
    """Of every life: "cycles", "passes" or "flights"."""
    summary: pd.DataFrame
    """For each group and case: `group_id`, `load_ratio`, `from_mm`, `to_mm`, `n_specimens`,
    `life_low` (5 %), `life_median`, `life_high` (95 %), for an engine `inspection_interval`,
    and `extrapolated_share`."""
    lives: pd.DataFrame
    """For each specimen: `specimen_id`, `group_id`, `load_ratio`, `from_mm`, `to_mm`, `life`
    and `extrapolated_share`."""
    notes: list[str]
    """What was assumed or left out."""

    def __str__(self) -> str:
        cases = (
            f"{'infinitely many' if math.isinf(c.life_median) else format(c.life_median, ',.0f')} "
            f"{self.unit} from {c.from_mm:.4g} to {c.to_mm:.4g} mm"
            for c in self.summary.head(3).itertuples()
        )
        return f"The median life is {'; '.join(cases)}{'; ...' * (len(self.summary) > 3)}."


def answer_question(home: Home, question: LifeQuestion) -> CrackLifeResult:
    service = service_of(home, question)
    left_out: defaultdict[str, list[str]] = defaultdict(list)
    models: list[tuple[Row, GrowthCurve | LawFit]]
    if question.paris_c and question.paris_m:
        law = LawFit("paris", {"c": question.paris_c, "m": question.paris_m}, 0, math.inf, 0, 2, 0)
        models = [({"load_ratio": 0.0}, law)]
    else:
        from phm_platform.client.crack_models import specimen_models

        with open_published(home) as db:
            models, left_out = specimen_models(db, question)
    if service.spectrum:
        service = replace(service, spectrum=_in_classes(service.spectrum))
    cases, used = defaultdict(list), []
    for specimen, model in models:
        try:
            loading = _loading(specimen, question.loading, service)
            life = _life(specimen, model, loading, question, service)
        except InputError as error:
            left_out[in_flags(str(error))].append(specimen.get("specimen_id", ""))
            continue
        cases[life["group_id"], loading, life["from_mm"], life["to_mm"]].append(life)
        used.append(specimen)
    if not cases:
        raise UsageError(" ".join(left_out))
    lives = pd.DataFrame([life for alike in cases.values() for life in alike])
    summary = pd.DataFrame([_summarise(alike, service) for alike in cases.values()])
    notes = [
        *service.notes,
        *(
            f"Left out {counted(len(ids), 'specimen')} ({ids[0]}): {why}"
            for why, ids in left_out.items()
        ),
        *fit_warnings(
            (
                s["specimen_id"],
                s.get("is_straight") if question.model == "paris" else None,
                s["life_ratio"],
            )
            for s in used
            if "specimen_id" in s
        ),
        *_assumptions(question, service),
        *_cautions(summary, lives, service),
    ]
    if question.model in ("forman", "bpqd", "nasgro") and _leaves_only_ratio(used, lives):
        notes.append(
            "The tests have one load ratio: the law's effect of any other is assumed, not measured."
        )
    is_as_tested = not (service.spectrum or question.loading.keys() & _LOADS)
    if is_as_tested and any(specimen.get("has_varied") for specimen in used):
        notes.append("Where a test's load varied, the life is under its first load throughout.")
    return CrackLifeResult(service.unit, summary, lives, notes)


def _leaves_only_ratio(specimens: list[Row], lives: pd.DataFrame) -> bool:
    tested = {specimen["load_ratio"] for specimen in specimens}
    return any(s["n_ratios"] == 1 for s in specimens) and not set(lives["load_ratio"]) <= tested


def _in_classes(spectrum: fatigue.Spectrum) -> fatigue.Spectrum:
    """Merged once for all the specimens. The highest cycle, which breaks the part, stays apart."""
    if not len(spectrum.count):
        return spectrum
    low, high, count = spectrum.low, spectrum.high, spectrum.count
    is_peak = np.arange(len(high)) == high.argmax()
    rest = fatigue.Spectrum(low, high, np.where(is_peak | (high <= 0), 0, count)).merged()
    parts = [(rest.low, low), (rest.high, high), (rest.count, count)]
    return fatigue.Spectrum(*(np.append(merged, whole[is_peak]) for merged, whole in parts))


def _loading(specimen: Row, changes: Mapping[str, Any], service: Service) -> Loading:
    kept = {"load_ratio": specimen["load_ratio"]} if "geometry" in changes else dict(specimen)
    if changes.keys() & _LOADS:
        kept |= {"max_load_kn": None, "stress_range_mpa": None}
    values = kept | dict(changes)
    if values.get("geometry") is None:
        raise InputError("No test gives the geometry: give --geometry or --geometry-factor.")
    if service.spectrum:
        if values["geometry"] == "ct":
            raise InputError("A compact specimen bears no stress: give the part's --geometry.")
        values |= {"max_load_kn": None, "stress_range_mpa": 1.0, "load_ratio": 0.0}
    if values["load_ratio"] is None:
        raise InputError("The curve has no load ratio: give --load-ratio.")
    return loading_of(values)


def _life(
    specimen: Row,
    model: GrowthCurve | LawFit,
    loading: Loading,
    question: LifeQuestion,
    service: Service,
) -> dict[str, Any]:
    initial_mm, final_mm = question.initial_length_mm, question.final_length_mm
    as_tested = {} if service.unit == "flights" else specimen
    if initial_mm is None:
        initial_mm = as_tested.get("initial_length_mm")
    if final_mm is None and question.toughness is None:
        final_mm = as_tested.get("final_length_mm")
    if initial_mm is None or (final_mm is None and question.toughness is None):
        raise InputError("No test gives the lengths: give --from-mm, and --to-mm or --toughness.")
    threshold = question.threshold
    if threshold is None and isinstance(model, GrowthCurve):  # a law has its own
        threshold = specimen["threshold_delta_k"]
    life = fatigue.integrate_life(
        model,
        loading,
        initial_mm,
        final_mm,
        toughness=question.toughness,
        threshold=threshold,
        spectrum=service.spectrum,
    )
    return {
        "specimen_id": specimen.get("specimen_id"),
        "group_id": specimen.get("group_id"),
        "load_ratio": math.nan if service.spectrum else float(loading.load_ratio),
        "from_mm": float(initial_mm),
        "to_mm": float(life.final_length_mm),
        "life": life.cycles,
        "extrapolated_share": math.nan if question.paris_c else life.extrapolated_share,
    }


def _summarise(alike: list[dict[str, Any]], service: Service) -> dict[str, Any]:
    lives = [each["life"] for each in alike]
    row = {name: alike[0][name] for name in ("group_id", "load_ratio", "from_mm", "to_mm")}
    row["n_specimens"] = sum(each["specimen_id"] is not None for each in alike)
    row |= zip(_QUANTILES, life_quantiles(lives, list(_QUANTILES.values())), strict=True)
    if len(alike) == 1:
        row |= {"life_low": math.nan, "life_high": math.nan}
    if service.unit == "flights":
        row["inspection_interval"] = np.floor(fatigue.inspection_interval(lives))
    return row | {"extrapolated_share": np.mean([each["extrapolated_share"] for each in alike])}


def _assumptions(question: LifeQuestion, service: Service) -> Iterator[str]:
    if question.paris_c and question.paris_m:
        log_rate = math.log10(question.paris_c) + question.paris_m
        if not math.log10(_USUAL_RATES[0]) <= log_rate <= math.log10(_USUAL_RATES[1]):
            yield "These constants suit no usual metal: C must be in m/cycle, for MPa sqrt(m)."
        needs_ratio = question.toughness or "max_load_kn" in question.loading
        if needs_ratio and not service.spectrum and "load_ratio" not in question.loading:
            yield "The load falls to zero in each cycle, since no --load-ratio is given."
    if service.spectrum:
        yield "Load interaction is ignored: no overload retards the crack, no underload speeds it."
        if question.model in (None, "regimes", "paris"):
            yield "This model has no load ratio: a cycle counts by its range alone."
    if service.unit == "flights":
        yield (
            "Inspecting so often gives two chances to find a crack, if the method never misses one "
            "of the initial length. Only speed loads the part here: no heat, dwell or vibration. "
            "It is no approved limit."
        )


def _cautions(summary: pd.DataFrame, lives: pd.DataFrame, service: Service) -> Iterator[str]:
    if (lives["from_mm"] == lives["to_mm"]).any():
        yield "The part breaks at once: K max is beyond the toughness at the initial length."
    elif service.unit == "passes" and lives["life"].min() < _FEW_PASSES:
        yield "In so few passes the order of the cycles matters, and it is ignored."
    if (lives["extrapolated_share"] > _NOTABLE_SHARE).any():
        yield "Part of a life is extrapolated: it is spent at a delta K outside the fitted range."
    if summary["n_specimens"].between(2, _ENOUGH_SPECIMENS - 1).any():
        yield f"Quantiles over fewer than {_ENOUGH_SPECIMENS} specimens understate the scatter."
    if service.unit == "flights" and (summary["n_specimens"] < 2).any():
        yield "A single curve has no scatter, so the interval allows for none."
