"""What an indicator is, and grids of them (Rabenoro 2015, table 5.2)."""

from collections.abc import Iterator, Sized
from dataclasses import astuple, dataclass, fields
from itertools import product
from math import prod

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count
from phm_platform.methods.indicators.change_tests import find_test
from phm_platform.methods.indicators.rules import TEN_RULES, parse_rule


@dataclass(frozen=True)
class Indicator:
    """One bit: `test` at level `alpha` on windows of the smoothed series, reduced by `rule`.

    `smoothing`, `window` and `step` count points.
    """

    test: str
    smoothing: int
    window: int
    alpha: float
    step: int
    rule: str

    def __post_init__(self) -> None:
        find_test(self.test)
        parse_rule(self.rule)
        for name, least in (("smoothing", 1), ("window", 2), ("step", 1)):
            object.__setattr__(self, name, as_count(getattr(self, name), name, least))
        if not 0 < self.alpha < 1:
            raise InputError(f"A level alpha must lie between 0 and 1, not {self.alpha!r}.")

    @property
    def name(self) -> str:
        """A stable name, such as ``u:s1:w30:a0.005:d1:conf(2,3)``."""
        sizes = f"s{self.smoothing}:w{self.window}:a{self.alpha:g}:d{self.step}"
        return f"{self.test}:{sizes}:{self.rule}"

    @property
    def words(self) -> str:
        """What the bit says when it is set."""
        smoothed = f" smoothed by {self.smoothing}" if self.smoothing > 1 else ""
        spaced = f" taken {self.step} flights apart" if self.step > 1 else ""
        meaning, level = find_test(self.test).meaning, f"{smoothed} (p < {self.alpha:g})"
        if self.rule == "latest":
            return f"{meaning} in the last {self.window} flights{level}"
        rule = parse_rule(self.rule).words
        return f"{meaning} over {self.window} flights{level} in {rule}{spaced}"


@dataclass(frozen=True)
class IndicatorGrid:
    """Every combination of the fields, the last varying fastest: 1,620 indicators by default."""

    tests: tuple[str, ...] = ("u", "ks", "f")
    smoothings: tuple[int, ...] = (1, 5)
    windows: tuple[int, ...] = (30, 50, 100)
    alphas: tuple[float, ...] = (0.005, 0.1, 0.5)
    steps: tuple[int, ...] = (1, 5, 10)
    rules: tuple[str, ...] = TEN_RULES

    def __post_init__(self) -> None:
        for axis in fields(self):
            values = getattr(self, axis.name)
            if isinstance(values, str) or not isinstance(values, Sized) or not len(values):
                raise InputError(f"The grid's {axis.name} must be a list of at least one value.")
            object.__setattr__(self, axis.name, tuple(getattr(self, axis.name)))

    def __iter__(self) -> Iterator[Indicator]:
        return (Indicator(*values) for values in product(*astuple(self)))

    def __len__(self) -> int:
        return prod(len(axis) for axis in astuple(self))

    @property
    def names(self) -> list[str]:
        """The name of each column that the grid gives."""
        return [indicator.name for indicator in self]
