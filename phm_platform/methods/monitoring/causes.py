"""What may have caused a change, likeliest first, and what to check for each."""

from collections.abc import Mapping

from phm_platform.methods.monitoring.changes import Kind
from phm_platform.methods.monitoring.signatures import IMPROVEMENT, match_signatures
from phm_platform.methods.normalisation.traits import GAS_PATH, OIL, VIBRATION, Trait

AIR_DATA = "air data or bleed of the aircraft"

_BLEED = "Check the bleed ducts and valves for leaks, and the pack flow against the other engine's."
_BORESCOPE = (
    "Borescope the HP compressor, combustor and HP turbine; wash the engine if they are sound."
)
_CHECKS = {
    AIR_DATA: "The other engine moved too: check the aircraft's TAT probe, pitot-static system "
    "and bleed configuration before either engine.",
    "shared by the aircraft's engines": "The other engine moved too: look for work done on both, "
    "and check the aircraft's indicating system.",
    "bleed leakage": _BLEED,
    "core deterioration": _BORESCOPE,
    "hot section deterioration": _BORESCOPE,
    "low-pressure turbine efficiency loss": "Borescope the LP turbine, and check its clearance "
    "control.",
    "variable stator vanes off schedule": "Check the rigging and feedback of the stator vanes.",
    "gas path deterioration": "Look for damage at the inlet and exhaust, then borescope.",
    "fan imbalance": "Inspect the fan blades for damage and lubricate their roots; then trim "
    "the balance.",
    "core imbalance or rub": "Borescope the HP compressor and turbine, and check the chip "
    "detectors.",
    "rotor imbalance": "Inspect the fan blades, and check the chip detectors.",
    "bearing wear": "Check the chip detectors and the oil filter.",
    "oil leak or low level": "Check the oil level and consumption, and look for leaks.",
    "blocked oil filter or jet": "Check the oil filter, its bypass indicator and the chip "
    "detectors.",
    "oil cooler fault": "Check the oil cooler and its bypass valve, then the chip detectors.",
}
_VIBRATION = {"vib1_ips": "fan imbalance", "vib2_ips": "core imbalance or rub"}
_SENSORS = {
    "egt": "EGT", "egt_margin": "EGT", "fuel_flow": "fuel flow", "vib": "vibration",
    "oil_pressure": "oil pressure", "oil_temp": "oil temperature",
}  # fmt: skip
_TOLD_BY_THE_SENSOR = {IMPROVEMENT, "EGT increase", "fuel flow indication"}


def rank_causes(
    kind: Kind,
    z_scores: Mapping[str, float],
    moved: list[str],
    traits: Mapping[str, Trait],
    learned: Mapping[str, Mapping[str, float]],
    is_shared: bool,
) -> tuple[list[str], str]:
    """The causes of a change in one system, and the check for the first.

    The order is that of a powerplant engineer: what this fleet has confirmed before, what the
    aircraft's engines share, false data, and only then the engine.

    Parameters
    ----------
    z_scores
        The change of each of the system's variables, in standard errors.
    moved
        Those that plainly moved, clearest first.
    learned
        The fleet's own signatures.
    is_shared
        Whether the sister engine made the same change.
    """
    lead, checks = traits[moved[0]], dict(_CHECKS)
    plain = {name: z * (name in moved) for name, z in z_scores.items()}
    known = [] if kind == "scatter" else match_signatures(z_scores, learned, traits)
    causes = [label for label in known if label in learned]
    checks |= {label: f"Check for {label}, confirmed in this fleet before." for label in causes}
    if is_shared:
        causes.append(AIR_DATA if lead.system == GAS_PATH else "shared by the aircraft's engines")
    if kind == "scatter" or len({_sensor(name, traits[name]) for name in moved}) == 1:
        what = _SENSORS.get("vib" if lead.system == VIBRATION else lead.family)
        what = what or lead.family.upper() or lead.label
        causes.append(f"{what} sensor")
        checks[causes[-1]] = f"Check the {what} sensor, its harness and connectors: " + (
            "its readings have become erratic." if kind == "scatter" else "nothing else moved."
        )
    if kind != "scatter":
        matched = match_signatures(plain, traits=traits)
        causes += [label for label in matched if label not in _TOLD_BY_THE_SENSOR]
        causes += [] if set(matched) - _TOLD_BY_THE_SENSOR else _usual(lead, plain[moved[0]] > 0)
    otherwise = "Compare with the other engine, and look in the log for work at the onset."
    return list(dict.fromkeys(causes)), checks.get(causes[0], otherwise) if causes else otherwise


def _sensor(name: str, trait: Trait) -> str:
    """Pick-ups for one rotor's vibration are apart; EGT and its margin are one probe."""
    if trait.system == VIBRATION:
        return trait.label.lower().removeprefix("take-off").removeprefix("cruise")
    return _SENSORS.get(trait.family) or trait.quantity or name


def _usual(lead: Trait, is_rise: bool) -> list[str]:
    """What commonly moves a quantity, where no signature says more."""
    if lead.system == VIBRATION:
        return [_VIBRATION.get(lead.quantity, "rotor imbalance"), "bearing wear"]
    if lead.system == OIL and lead.family == "oil_temp":
        return ["oil cooler fault", "oil leak or low level", "bearing wear"]
    if lead.system == OIL:
        is_blocked = is_rise and lead.family == "oil_pressure"
        return (
            ["blocked oil filter or jet"]
            if is_blocked
            else ["oil leak or low level", "bearing wear"]
        )
    if lead.family in ("egt", "egt_margin", "t5"):
        return ["hot section deterioration", "bleed leakage"]
    if lead.family in ("n2", "n3"):
        return ["variable stator vanes off schedule", "core deterioration"]
    return ["gas path deterioration"] if lead.system == GAS_PATH else []
