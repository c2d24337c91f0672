"""What kind of engine a set of channels belongs to, and how hard it works."""

from typing import NamedTuple

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.summaries.traces import Channels, Trace

_IDLE_PCT = {"torque_pct": 5, "torque_nm": 5, "n1_pct": 20, "rpm": 28, "n3_pct": 58, "n2_pct": 58}
"""What tells power, best first, with its lowest usual idle."""
_DIRECT_DRIVE_RPM = 2700.0
_GEARED_RPM = 3500.0
_FASTEST_PISTON_RPM = 9000.0


class Powerplant(NamedTuple):
    """The engines of one aircraft."""

    engines: list[Channels]
    power_channel: str
    is_piston: bool
    full_scale: float
    """The value of `power_channel` that counts as 100 %."""

    def shares(self) -> Floats:
        """Of full scale: a row of seconds for each engine."""
        each = [engine.each_second(self.power_channel) for engine in self.engines]
        return np.array(each) / self.full_scale

    def power(self, is_taxiing: Bools | None = None) -> Floats:
        """`shares`, from 0 at idle to 1 at the highest; idle is learnt where `is_taxiing`."""
        shares, idle = self.shares(), _IDLE_PCT[self.power_channel] / 100
        if is_taxiing is not None:
            taxiing = shares[is_taxiing & np.isfinite(shares)]
            if len(taxiing) >= 60 and (usual := np.quantile(taxiing, 0.2)) < 0.72:
                idle = max(idle, float(usual))
        power = (shares - idle) / (np.fmax.reduce(shares, axis=None, initial=0.85) - idle)
        is_core = self.power_channel in ("n2_pct", "n3_pct")  # which gains most at low thrust
        return power * np.abs(power) if is_core else power


def recognise(traces: list[dict[str | tuple[str, int], Trace]], n_seconds: int) -> Powerplant:
    """A shaft in rev/min is a piston engine's, unless there is a spool too or it is too fast."""
    engines = [Channels(each, n_seconds) for each in traces]
    name = next((name for name in _IDLE_PCT if any(name in each for each in engines)), "n1_pct")
    has_spool = any(f"n{n}_pct" in each for each in engines for n in (1, 2, 3))
    if name == "rpm" and has_spool:  # a propeller, which is governed
        name = "n2_pct"
    elif not has_spool and any(map(_has_pistons, engines)):  # which may record a torque too
        name = "rpm"
    peak = max((top.value for each in engines if (top := each[name].highest())), default=0.0)
    fastest = max((top.value for each in engines if (top := each["rpm"].highest())), default=0.0)
    if fastest > _FASTEST_PISTON_RPM and not has_spool:
        for each in traces:
            if shaft := each.get("rpm"):
                each["n2_pct"] = Trace(shaft.t_s, 100 * shaft.values / fastest)
        return recognise(traces, n_seconds)
    full_scale = 100.0
    if name == "torque_nm":
        full_scale = max(peak, 1)
    elif name == "rpm":
        full_scale = peak if peak > _GEARED_RPM else _DIRECT_DRIVE_RPM
    return Powerplant(engines, name, name == "rpm", full_scale)


def _has_pistons(engine: Channels) -> bool:
    tells = (
        engine.cylinders("egt_degc") or "cht_degc" in engine or "manifold_pressure_kpa" in engine
    )
    return "rpm" in engine and bool(tells)
