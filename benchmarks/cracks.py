"""Crack growth on public data: Virkler's panels, a compact-tension test and the FAA curves."""

import time
import warnings

import numpy as np
import pandas as pd

from benchmarks._harness import print_table, reference_data
from phm_platform.methods import fatigue
from phm_platform.methods.piecewise import fit_piecewise

PANEL = fatigue.Loading("mt", 0.2, width_mm=152.4, stress_range_mpa=48.28)
COMPACT = fatigue.Loading("ct", 0.1, width_mm=40, thickness_mm=10, max_load_kn=9.81)
# Greciet (2020), Table 5.1: mean and standard deviation of the transition over the 68 panels.
TABLE_5_1 = {
    "length_mm": (25.34, 11.31),
    "cycles": (174_552, 65_584),
    "delta_k": (14.88, 4.55),
    "k_max": (18.59, 5.69),
}
ALL_POINTS = (0, np.inf)


def spread(values):
    digits = ",.0f" if np.mean(values) > 1000 else ".2f"
    return f"{np.mean(values):{digits}} ± {np.std(values, ddof=1):{digits}}"


def fit_logarithms(rates, **options):
    return fit_piecewise(np.log10(rates.delta_k), np.log10(rates.rate), **options)


def transitions(panels):
    found = {
        method: [10 ** fit_logarithms(p, n_regimes=2, method=method).breakpoints[0] for p in panels]
        for method in ("dynamic", "polished")
    }
    rows = []
    for name, (mean, deviation) in TABLE_5_1.items():
        rows.append([name, f"{mean:,} ± {deviation:,}"])
        for delta_ks in found.values():
            pairs = zip(delta_ks, panels, strict=True)
            values = [np.interp(k, panel.delta_k, getattr(panel, name)) for k, panel in pairs]
            rows[-1].append(f"{spread(values)} ({np.mean(values) / mean - 1:+.1%})")
    print_table("Virkler: the transition of two regimes", ["At it", "Published", *found], rows)

    warnings.filterwarnings("ignore", "The BIC is not positive")
    rows = []
    for method in ("polished", "binary", "left_to_right"):
        counts = [fit_logarithms(p, method=method, max_regimes=5).n_regimes for p in panels]
        rows.append([method, *np.bincount(counts, minlength=6)[1:]])
    print_table("Virkler: panels by number of regimes", ["Method", *"12345"], rows)


def lives(panels, observed, which):
    windows = {"Paris, automatic window": None, "Paris, all points": ALL_POINTS}
    curves = {"Regimes": [fatigue.fit_regimes(p.delta_k, p.rate)[0] for p in panels]}
    for name, window in windows.items():
        curves[name] = [fatigue.fit_paris(p.delta_k, p.rate, window=window).curve for p in panels]
    rows = []
    for name, fitted in curves.items():
        ratios = [fatigue.integrate_life(c, PANEL, 9, 49.8).cycles for c in fitted] / observed
        exponent = spread([c.coefficients[0, 0] for c in fitted]) if name in windows else ""
        rows.append([name, exponent, *np.quantile(ratios, [0, 0.5, 1])])
    header = ["Curve", "m", "Least", "Median", "Greatest"]
    print_table(f"Virkler, {which}: integrated over observed life", header, rows)


def flights():
    """100,000 different flights of 12 cycles each, against adding up every cycle's growth."""
    rng = np.random.default_rng(0)
    high = rng.normal(500, 15, (100_000, 12)) * np.r_[1, rng.uniform(0.3, 1, 11)]
    low = high * np.c_[np.zeros(len(high)), rng.uniform(0.05, 0.95, (len(high), 11))]
    average = fatigue.Spectrum(low.ravel(), high.ravel(), np.full(high.size, 1 / len(high)))
    law = fatigue.LawFit("walker", {"c": 1.2e-12, "p": 3.0, "m": 0.5}, 1, 100, 0, 3, 0)
    part = fatigue.Loading("corner", 0, stress_range_mpa=1)
    unit_k = float(part.k_max(1))
    start, length_mm = time.process_time(), 0.2
    for lows, highs in zip(low, high, strict=True):
        delta_k = unit_k * length_mm**0.5 * (highs - lows)
        length_mm += 1000 * 1.2e-12 * (delta_k / np.sqrt(1 - lows / highs)) ** 3 @ (delta_k > 4)
    stepped, start = time.process_time() - start, time.process_time()
    life = fatigue.integrate_life(law, part, 0.2, length_mm, threshold=4, spectrum=average)
    rows = [["Flight by flight", len(high), stepped]]
    rows.append(["Integrated", round(life.cycles), time.process_time() - start])
    print_table(f"A corner crack from 0.2 to {length_mm:.2f} mm", ["", "Flights", "CPU s"], rows)


def compact_tension(folder):
    cycles, length_mm = np.loadtxt(folder / "ct" / "specimen_1.txt", skiprows=1).T
    rates = fatigue.compute_rates(cycles, length_mm, COMPACT)
    rows = [["Published", "30.17 to 57.89", 3.1865]]
    for name, window in [("Given", (30.17, 57.89)), ("Automatic", None), ("All", ALL_POINTS)]:
        fit = fatigue.fit_paris(
            rates.delta_k[rates.is_valid], rates.rate[rates.is_valid], window=window
        )
        rows.append([name, f"{fit.delta_k_low:.2f} to {fit.delta_k_high:.2f}", fit.m])
    print_table("Compact-tension specimen 1", ["Window", "Delta K", "m"], rows)


def laws(folder):
    names, rows = ["paris", "walker", "forman", "bpqd", "nasgro"], []
    for material, points in pd.read_csv(folder / "faa_dadn.csv").groupby("material"):
        fits = fatigue.compare_laws(1.0988 * points.delta_K, 0.0254 * points.dadN, points.R)
        rmse = {fit.law: f"{fit.rmse:.3f}" for fit in fits}
        source = np.sqrt((np.log10(points.dadN / points.dadN_nasgro) ** 2).mean())
        rows.append([material, *map(rmse.get, names), f"{source:.3f}", fits[0].law])
    header = ["Material", *names, "The source's NASGRO", "Least BIC"]
    print_table("FAA curves: RMS error of log10 da/dN", header, rows)


def main():
    flights()
    if (data := reference_data()) is None:
        return
    length_mm, *records = pd.read_csv(data / "cracks" / "virkler.csv").to_numpy().T
    panels = [fatigue.compute_rates(cycles, length_mm, PANEL) for cycles in records]
    transitions(panels)
    for first, which in enumerate(["odd panels, which chose the window's rule", "even panels"]):
        lives(panels[first::2], np.ptp(records, axis=1)[first::2], which)
    compact_tension(data / "cracks")
    laws(data / "cracks")


if __name__ == "__main__":
    main()
