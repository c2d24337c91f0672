"""From unlabelled phases to classes, labels, response delays and atypical transients."""

from phm_platform.pipeline.stages.maps.fitting import phase_maps
from phm_platform.pipeline.stages.maps.labelling import labelled_phases
from phm_platform.pipeline.stages.maps.ranking import atypical_phases

__all__ = ["atypical_phases", "labelled_phases", "phase_maps"]
