"""The limits that every flight is checked against."""

from typing import Literal, Self

from pydantic import Field, FiniteFloat, field_validator, model_validator

from phm_platform.readers.quantities import QUANTITIES
from phm_platform.readers.units import conversion, symbol
from phm_platform.settings.prognosis import PrognosisSettings
from phm_platform.settings.section import Section

Gate = Literal["start", "takeoff", "cruise", "airborne", "running"]

SPREADS = {"egt_spread_degc": "egt_degc", "cht_spread_degc": "cht_degc"}
"""The hottest cylinder less the coldest, and the channel that it is taken from."""

_GATES_OF_VARIABLES: dict[str, Gate | None] = {
    "takeoff_peak_": "takeoff",
    "takeoff_": "takeoff",
    "start_peak_": "start",
    "cruise_": "cruise",
    "max_": None,
    "min_": "airborne",
}


class Limit(Section):
    """A limit that each engine is checked against in each flight. Repeat it for each limit."""

    name: str = Field(min_length=1)
    """What a breach is called, such as "EGT redline"."""
    channel: str
    """A column of samples, such as "egt_degc"; or "egt_spread_degc" or "cht_spread_degc", the
    hottest cylinder less the coldest. Every cylinder is held to a limit, never their mean."""
    above: FiniteFloat | None = None
    """The highest value allowed. Give this or `below`."""
    below: FiniteFloat | None = None
    """The lowest value allowed."""
    unit: str | None = None
    """The unit of that value, such as "degF" or "psi". Unset: the one in the channel's name."""
    for_s: FiniteFloat = Field(default=0.0, ge=0)
    """A breach that is shorter than this is allowed."""
    clear_s: FiniteFloat = Field(default=10.0, ge=0)
    """A breach is over after this long within the limit."""
    when: Gate | None = None
    """When it applies: "start", "takeoff", "cruise", "airborne" or "running". Unset: always for
    `above`, and while running for `below`."""

    @field_validator("channel")
    @classmethod
    def _check_channel(cls, channel: str) -> str:
        if channel not in _channels():
            raise ValueError(f"it must be one of {', '.join(_channels())}")
        return channel

    @model_validator(mode="after")
    def _check_value(self) -> Self:
        if (self.above is None) == (self.below is None):
            raise ValueError("give either `above` or `below`")
        unit_of(self)
        return self

    @property
    def side(self) -> Literal["above", "below"]:
        """Where the forbidden values lie."""
        return "below" if self.above is None else "above"

    @property
    def value(self) -> float:
        """The limit in the channel's own unit."""
        _, scale, offset = unit_of(self)
        return float(scale * getattr(self, self.side) + offset)


def unit_of(limit: Limit) -> tuple[str, float, float]:
    """The symbol of the unit that a limit is set in, and its scale and offset to the channel's."""
    own = QUANTITIES[SPREADS.get(limit.channel, limit.channel)].unit
    if limit.unit is None:
        return own, 1, 0
    if (factors := conversion(limit.unit, own)) is None:
        raise ValueError(f"{limit.unit!r} is not a unit of {limit.channel}")
    return symbol(limit.unit, own), factors[0], 0 if limit.channel in SPREADS else factors[1]


def implied_limits(prognosis: PrognosisSettings) -> list[Limit]:
    """The limits on snapshot variables that are also limits on a recorded channel.

    Whoever limits ``takeoff_egt_degc`` wants to hear of a take-off that passed that value, even
    if its snapshot did not.
    """
    limits = []
    for side, values in [("above", prognosis.upper_limits), ("below", prognosis.lower_limits)]:
        for variable, value in values.items():
            for prefix, gate in _GATES_OF_VARIABLES.items():
                channel = variable.removeprefix(prefix)
                is_opposed = side == "below" and prefix.endswith(("peak_", "max_"))
                is_opposed |= side == "above" and prefix == "min_"
                if channel != variable and channel in _channels() and not is_opposed:
                    name = f"{'Upper' if side == 'above' else 'Lower'} limit of {variable}"
                    fields = {"name": name, "channel": channel, "when": gate, side: value}
                    limits.append(Limit.model_validate(fields))
    return limits


def _channels() -> list[str]:
    return [*(name for name, each in QUANTITIES.items() if not each.categorical), *SPREADS]
