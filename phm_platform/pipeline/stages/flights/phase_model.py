"""All that `phase_maps` stores, and `labelled_phases` applies."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from phm_platform.methods.common.kernels import Arrays
from phm_platform.methods.curves import AtypicalCurveDetector, PhaseLabeller
from phm_platform.warehouse.digests import digest_arrays

REFERENCE = "reference_pct"

_VERSION_LENGTH = 8


@dataclass(frozen=True)
class PhaseModel:
    labeller: PhaseLabeller
    detector: AtypicalCurveDetector
    follower: str | None
    """The column of samples that is the second variable."""

    @cached_property
    def version(self) -> str:
        """Comes from the maps alone, so the same fit has the same version in any home."""
        return digest_arrays(self.labeller.to_arrays())[:_VERSION_LENGTH]

    def channel_of(self, variable: str) -> str:
        """The column of samples behind "reference" or "follower"."""
        return self.follower if self.follower and variable == "follower" else REFERENCE

    def to_arrays(self) -> Arrays:
        follower = {"follower": np.array(self.follower or "")}
        return self.labeller.to_arrays() | self.detector.to_arrays() | follower

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(
            PhaseLabeller.from_arrays(arrays),
            AtypicalCurveDetector.from_arrays(arrays),
            arrays["follower"].item() or None,
        )
