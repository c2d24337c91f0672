"""What all the flights of a home share. The first flights settle it, and it is then stored."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from phm_platform.errors import NotEnoughDataError
from phm_platform.settings.recordings import FlightSettings
from phm_platform.warehouse.store import Store

_REFERENCES = ["torque_pct", "torque_nm", "n1_pct", "n2_pct", "rpm"]
_OF_PISTONS = ["cht_degc", "manifold_pressure_kpa"]
_DEFAULT_RATE_HZ = 1.0
USUAL_FULL_SCALE_RPM = 2700.0
_LEAST_FULL_POWER_RPM = 2000.0
"""Below this peak, the first recordings were ground runs and tell nothing of full power."""


@dataclass(frozen=True)
class Profile:
    reference: str
    """The canonical channel that is segmented."""
    full_scale: float
    """The value of that channel that counts as 100 %."""
    rate_hz: float


def settle_profile(store: Store, settings: FlightSettings) -> Profile:
    """The settings where they speak; else the stored choices; else choices made now and stored."""

    def stored(name: str, choose: Callable[[], object]) -> str:
        if store.fact(f"profile.{name}") is None:
            store.set_fact(f"profile.{name}", str(choose()))
        return str(store.fact(f"profile.{name}"))

    with store.transaction():
        reference: str = settings.reference
        if reference == "auto":
            reference = stored("reference", lambda: _commonest_reference(store))
        [(native_rate_hz, peak)] = store.execute(
            "SELECT median(native_rate_hz), max(peak) FROM raw_channels WHERE canonical = ?",
            [reference],
        )
        if native_rate_hz is None:
            raise NotEnoughDataError(f"No recording has {reference}, the home's reference channel.")
        rate_hz = settings.rate_hz or stored(f"{reference}.rate_hz", lambda: _rate(native_rate_hz))
        full_scale: float | str = 100.0
        if reference == "rpm":
            full_scale = settings.full_scale_rpm or stored("rpm.full_scale", lambda: _scale(peak))
        elif reference == "torque_nm":
            highest = max(round(peak or 0), 1)
            full_scale = settings.full_scale_nm or stored("torque_nm.full_scale", lambda: highest)
    return Profile(reference, float(full_scale), float(rate_hz))


def forget_profile(store: Store) -> None:
    store.execute("DELETE FROM bookkeeping.facts WHERE name LIKE 'profile.%'")


def _commonest_reference(store: Store) -> str:
    """What most flights have. Torque sets a turboprop's power, but not a piston engine's."""
    found = store.execute(
        "SELECT reference FROM ("
        "  SELECT arg_min(canonical, list_position($1, canonical)) AS reference FROM raw_channels"
        "  WHERE list_contains($1, canonical) AND NOT (canonical LIKE 'torque%' AND flight_id IN ("
        "    SELECT flight_id FROM raw_channels WHERE list_contains($2, canonical)"
        "  )) GROUP BY flight_id"
        ") GROUP BY ALL ORDER BY count(*) DESC, reference",
        [_REFERENCES, _OF_PISTONS],
    )
    if not found:
        raise NotEnoughDataError(
            "No channel was recognised as N1, N2, RPM or torque. See `phm inspect FILE`, then name "
            "one in input.channels."
        )
    return str(found[0][0])


def _rate(native_rate_hz: float) -> float:
    """Never above the recorder's rate: interpolated samples would look like noiseless ones."""
    return _DEFAULT_RATE_HZ / max(1, round(_DEFAULT_RATE_HZ / native_rate_hz))


def _scale(peak_rpm: float | None) -> float:
    if peak_rpm is None or peak_rpm < _LEAST_FULL_POWER_RPM:
        return USUAL_FULL_SCALE_RPM
    return 100.0 * math.ceil(peak_rpm / 100 - 0.5)
