"""Self-organising maps on vectors, dissimilarities or kernels, and their superclasses.

Follows chapter 4 of Faure (2018). See ``docs/methods/phase-maps.md``.
"""

from phm_platform.methods.som.anova import Anova, one_way_anova
from phm_platform.methods.som.base import Neighbourhood
from phm_platform.methods.som.grid import Grid, Topology, suit_shape
from phm_platform.methods.som.numeric import SelfOrganizingMap, Trainer
from phm_platform.methods.som.relational import KernelMap, RelationalMap
from phm_platform.methods.som.superclasses import Grouping, Superclasses, find_superclasses

__all__ = [
    "Anova",
    "Grid",
    "Grouping",
    "KernelMap",
    "Neighbourhood",
    "RelationalMap",
    "SelfOrganizingMap",
    "Superclasses",
    "Topology",
    "Trainer",
    "find_superclasses",
    "one_way_anova",
    "suit_shape",
]
