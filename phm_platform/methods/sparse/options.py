"""The settings of the methods. None of them needs to be changed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count, require_choice

TuningName = Literal["quantile", "oc-sdt", "sure"]
DictionaryName = Literal["random", "selection", "k-svd", "online"]
ScoreName = Literal["ratio", "norm"]


@dataclass(frozen=True, kw_only=True)
class MethodOptions:
    """Settings of the sparse methods; each method reads those that concern it.

    Attributes
    ----------
    n_atoms : int, optional
        The most atoms in the dictionary: by default 12,000 where neighbours are searched, 1000
        for ADDICT and its weighted forms, and 32 filters for C-ADDICT.
    sparsity : float, optional
        The weight of the l1 penalty: by default 0.05, 0.01 and 0.2 in the same order.
    tuning : {"quantile", "oc-sdt", "sure"}
        How each channel's tolerance is set from healthy residuals.
    score : {"ratio", "norm"}
        A window's score: the largest residual over its tolerance, or the size of the anomaly
        signal as Pilastre has it. The fused method has a score of its own.
    dictionary : {"random", "selection", "k-svd", "online"}
        How the atoms of ADDICT, G-ADDICT and W-ADDICT are obtained.
    max_shift : int
        By how many rows these three may shift an atom's discrete channels.
    discrete_tolerance : float, optional
        The distance beyond which they raise a discrete alarm; by default set by `tuning`.
    channel_weights : mapping of str to float
        Factors on the tolerances of their continuous channels: above 1 mutes a channel.
    max_learned_atoms : int
        The most atoms that false alarms may add.
    """

    n_atoms: int | None = None
    sparsity: float | None = None
    tuning: TuningName = "quantile"
    score: ScoreName = "ratio"
    dictionary: DictionaryName = "random"
    max_shift: int = 5
    discrete_tolerance: float | None = None
    channel_weights: Mapping[str, float] = field(default_factory=dict)
    max_learned_atoms: int = 2000

    def __post_init__(self) -> None:
        require_choice("tuning", self.tuning, TuningName)
        require_choice("score", self.score, ScoreName)
        require_choice("dictionary", self.dictionary, DictionaryName)
        positive = {
            "sparsity": self.sparsity,
            "discrete_tolerance": self.discrete_tolerance,
            **{f"The weight of {name!r}": weight for name, weight in self.channel_weights.items()},
        }
        for name, value in positive.items():
            if value is not None and not value > 0:
                raise InputError(f"{name} must be positive, not {value}.")
        for name, least in {"n_atoms": 1, "max_shift": 0, "max_learned_atoms": 1}.items():
            if (count := getattr(self, name)) is not None:
                object.__setattr__(self, name, as_count(count, name, least))
