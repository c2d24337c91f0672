"""What a person should know before trusting the fits of crack tests."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from phm_platform.report.wording import first_few

if TYPE_CHECKING:
    from phm_platform.warehouse.store import Store

_TRUSTED_RATIOS = (0.85, 1.15)
"""Outside these, a fitted curve does not give back the life of its own test."""
_FITS = """
    SELECT specimen_id, is_straight, life_ratio FROM crack_fits
    LEFT JOIN crack_lives USING (specimen_id) ORDER BY specimen_id
"""


def crack_warnings(store: "Store") -> list[str]:
    return fit_warnings(store.execute(_FITS))


def fit_warnings(fits: Iterable[tuple[str, bool | None, float | None]]) -> list[str]:
    """From each specimen's id, `is_straight` and `life_ratio`."""
    low, high = _TRUSTED_RATIOS
    bent, far = [], []
    for specimen_id, is_straight, ratio in fits:
        if is_straight is False:
            bent.append(specimen_id)
        if ratio is not None and not low <= ratio <= high:
            far.append(f"{specimen_id} ({ratio:.0%} of it)")
    sentences = [
        (
            bent,
            "No Paris window was found for {}: the rates bend or scatter, so m and C do not "
            "describe them. See the curve in the report, and give --paris-window.",
        ),
        (
            far,
            "The integrated life is far from the observed one for {}. Look for a pause, an "
            "overload or a wrong reading in the record.",
        ),
    ]
    return [text.format(first_few(names)) for names, text in sentences if names]
