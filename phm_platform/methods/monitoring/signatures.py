"""Which known faults move the variables as a change does (Rabenoro 2015, section 3.4)."""

from collections.abc import Mapping

import numpy as np

from phm_platform.methods.normalisation.traits import GAS_PATH, Trait, complete_traits

# Signs of (EGT, fuel flow, N2). Rabenoro lists the fuel flow indication under (+, 0, 0).
_BY_SIGNS: dict[tuple[int, ...], tuple[str, ...]] = {
    (1, 1, 1): ("bleed leakage", "bleed valve indication", "pack flow controller", "VBV system"),
    (1, 1, -1): ("core deterioration", "de-icing fluid", "engine deterioration", "HPTACC valve"),
    (1, 0, 0): ("EGT increase",),
    (0, 1, 0): ("fuel flow indication",),
}
IMPROVEMENT = "improvement (unrecorded wash or repair)"
_BY_AMPLITUDES = {
    "low-pressure turbine efficiency loss": {
        "ps3": 2, "fuel_flow": 2, "n2": 1, "t3": 1, "egt": 1, "t25": -1,
    },
}  # fmt: skip

CLEAR_CHANGE = 3.5
"""Standard errors beyond which a variable is named in a diagnosis."""
_SIGNIFICANT = 2
_LEAST_COSINE = 0.9
_FEWEST_QUANTITIES = 4


def match_signatures(
    z_scores: Mapping[str, float],
    learned: Mapping[str, Mapping[str, float]] | None = None,
    traits: Mapping[str, Trait] | None = None,
) -> list[str]:
    """The faults that fit a change: amplitude signatures by falling cosine, then sign patterns.

    Parameters
    ----------
    z_scores
        Each variable's change in standard errors; below 2 counts as none.
    learned
        The fleet's own signatures: for each label, the change of each variable.
    traits
        What the variables measure; by default a word of the name tells, as in ``takeoff_egt_degc``.

    Examples
    --------
    >>> match_signatures({"egt_degc": 6.0, "fuel_flow_kgh": 0.4, "n2_pct": -1.1})
    ['EGT increase']
    """
    changes = _by_quantity(z_scores, complete_traits(z_scores, traits))
    cosines = {label: _cosine(z_scores, pattern) for label, pattern in (learned or {}).items()}
    if len(changes) >= _FEWEST_QUANTITIES:
        cosines |= {label: _cosine(changes, pattern) for label, pattern in _BY_AMPLITUDES.items()}
    ranked = sorted(cosines, key=lambda label: -cosines[label])
    matches = [label for label in ranked if cosines[label] >= _LEAST_COSINE]

    # A sign pattern says nothing of a change that plainly lies in other variables.
    triple: dict[str, float] = {
        name: changes[name] for name in ("egt", "fuel_flow", "n2") if name in changes
    }
    if _largest(triple) >= min(CLEAR_CHANGE, _largest(z_scores)):
        signs = {name: int(np.sign(z)) * (abs(z) >= _SIGNIFICANT) for name, z in triple.items()}
        if signs.get("egt") == -1 and signs.get("fuel_flow", -1) == -1:
            matches.append(IMPROVEMENT)
        matches += _BY_SIGNS.get(tuple(signs.values()), ())
    return list(dict.fromkeys(matches))


def _largest(z_scores: Mapping[str, float]) -> float:
    return max(map(abs, z_scores.values()), default=0.0)


def _by_quantity(z_scores: Mapping[str, float], traits: Mapping[str, Trait]) -> dict[str, float]:
    """The mean change of each quantity over its variables, such as take-off and cruise EGT."""
    found: dict[str, list[float]] = {}
    for variable, z_score in z_scores.items():
        if (family := traits[variable].family) == "egt_margin":
            family, z_score = "egt", -z_score
        if traits[variable].system == GAS_PATH and family:
            found.setdefault(family, []).append(z_score)
    return {quantity: float(np.mean(values)) for quantity, values in found.items()}


def _cosine(changes: Mapping[str, float], pattern: Mapping[str, float]) -> float:
    seen = np.array(list(changes.values()))
    expected = np.array([pattern.get(name, 0) for name in changes])
    norms = np.linalg.norm(seen) * np.linalg.norm(expected)
    return float(seen @ expected / norms) if norms else 0.0
