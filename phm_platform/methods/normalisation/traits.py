"""What is known of a variable before any flight, and of the work done on an engine."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

GAS_PATH, VIBRATION, OIL, OTHER = SYSTEMS = ("gas_path", "vibration", "oil", "other")


class _Physics(NamedTuple):
    system: str
    worse: int
    least_share: float
    names: str
    """The words that stand for it where nobody says what a variable is."""


_PHYSICS = {
    "egt_margin": _Physics(GAS_PATH, -1, 0.0, r"margin"),
    "egt": _Physics(GAS_PATH, 1, 0.003, r"d?egt|z?t49|t495|t50"),
    "fuel_flow": _Physics(GAS_PATH, 1, 0.0035, r"d?ff|fuel|fuelflow|g?wf[em]?|zwf36"),
    "n2": _Physics(GAS_PATH, 0, 0.0015, r"d?n2|nc|xn25|[gz]pcn25"),
    "n3": _Physics(GAS_PATH, 0, 0.0015, r"n3"),
    "t25": _Physics(GAS_PATH, 0, 0.001, r"t25|t24"),
    "t3": _Physics(GAS_PATH, 0, 0.002, r"t3|t30"),
    "t5": _Physics(GAS_PATH, 1, 0.003, r"t5"),
    "ps3": _Physics(GAS_PATH, 0, 0.002, r"ps3|ps30"),
    "cht": _Physics(GAS_PATH, 1, 0.01, r"cht"),
    "vib": _Physics(VIBRATION, 1, 0.25, r"vib\w*"),
    "oil_pressure": _Physics(OIL, 0, 0.04, r"oilpress\w*"),
    "oil_temp": _Physics(OIL, 1, 0.06, r"oiltemp\w*"),
}
_LEADERS: dict[str, list[tuple[str, ...]]] = {
    GAS_PATH: [("egt", "egt_margin"), ("t5",)],
    OIL: [("oil_temp",)],
}
_NOT_A_LEVEL = {"delay", "lag", "time", "divergence", "offset", "spread", "swing", "start"}
"""Words of a variable that is derived from a quantity, and does not move as its level does."""


class Trait(NamedTuple):
    """What a variable measures. Variables of one quantity are taken for one sensor's readings."""

    quantity: str = ""
    """Such as ``egt_degc``, ``n2_pct`` or ``vib1_ips``; empty if it is not known."""
    system: str = OTHER
    label: str = ""
    """What a diagnosis calls it; by default its name."""
    unit: str = ""
    least_change: float | None = None
    """The smallest change that matters, in its unit; by default, what suits its quantity."""

    @property
    def family(self) -> str:
        """The quantity without its unit, such as ``egt``, if anything is known of it."""
        return next((name for name in _PHYSICS if self.quantity.startswith(name)), "")

    @property
    def worse(self) -> int:
        """1 if a rise is bad news and a fall good, -1 for the reverse, 0 if either may be bad."""
        if self.family:
            return _PHYSICS[self.family].worse
        return int(self.system == VIBRATION)

    def least_change_at(self, usual_reading: float) -> float:
        """The smallest change that matters in a variable that usually reads so."""
        if self.least_change is not None:
            return self.least_change
        physics = _PHYSICS.get("vib" if self.system == VIBRATION else self.family)
        return physics.least_share * abs(usual_reading) if physics else 0.0


class Maintenance(NamedTuple):
    """Logged work. A wash may improve what it touches; other work restarts it."""

    cycle: int
    """The first cycle flown after it."""
    kind: str = "wash"
    systems: tuple[str, ...] = (GAS_PATH,)

    @property
    def restarts(self) -> bool:
        return self.kind != "wash"


def complete_traits(names: Iterable[str], given: Mapping[str, Trait] | None) -> dict[str, Trait]:
    """A trait for each variable: the one given, with what its name adds."""
    traits = {}
    for name in names:
        quantity = _quantity_named(name)
        trait = (given or {}).get(name) or Trait(
            system=_PHYSICS[quantity].system if quantity else OTHER
        )
        if not trait.quantity and quantity not in ("", "vib"):
            trait = trait._replace(quantity=quantity)
        traits[name] = trait._replace(label=trait.label or name)
    if not given and all(trait.system == OTHER for trait in traits.values()):
        return {name: trait._replace(system=GAS_PATH) for name, trait in traits.items()}
    return traits


def find_leaders(traits: Mapping[str, Trait], system: str) -> list[str]:
    """The variables whose improvement is that of the whole system, and moves its others too."""
    for families in _LEADERS.get(system, []):
        if found := [n for n, t in traits.items() if t.system == system and t.family in families]:
            return found
    return []


def _quantity_named(name: str) -> str:
    words = re.split(r"[^a-z0-9]+", name.lower().replace("oil_", "oil"))
    if _NOT_A_LEVEL.intersection(words):
        return ""
    known = _PHYSICS.items()
    return next((q for q, p in known if any(re.fullmatch(p.names, word) for word in words)), "")
