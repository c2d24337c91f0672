"""Self-organising maps on vectors, dissimilarities or kernels, and their superclasses.

Follows chapter 4 of Faure (2018). See ``docs/methods/som.md``.
"""

from phm_platform.methods.som.anova import Anova, one_way_anova
from phm_platform.methods.som.grid import Grid, suit_shape
from phm_platform.methods.som.numeric import SelfOrganizingMap
from phm_platform.methods.som.relational import KernelMap, RelationalMap
from phm_platform.methods.som.superclasses import Superclasses, find_superclasses

__all__ = [
    "Anova",
    "Grid",
    "KernelMap",
    "RelationalMap",
    "SelfOrganizingMap",
    "Superclasses",
    "find_superclasses",
    "one_way_anova",
    "suit_shape",
]
