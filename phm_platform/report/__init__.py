"""The report's pages and figures, drawn from the published tables alone.

Each ``plot_`` function returns one of the report's figures as a Plotly figure. `home` is the home
or its folder, by default ``$PHM_HOME``, else ``./phm-home``. An id that names nothing raises
`InputError`, and a figure whose tables are empty raises `NotEnoughDataError`.
"""

from phm_platform.report.figures import (
    plot_atypical_phases,
    plot_crack_lives,
    plot_crack_rates,
    plot_engine,
    plot_feature_planes,
    plot_fleet,
    plot_flight,
    plot_flight_map,
    plot_indicators,
    plot_level2_pairs,
    plot_phase_map,
    plot_remaining_life,
    plot_telemetry,
    plot_telemetry_event,
)

__all__ = [
    "plot_atypical_phases",
    "plot_crack_lives",
    "plot_crack_rates",
    "plot_engine",
    "plot_feature_planes",
    "plot_fleet",
    "plot_flight",
    "plot_flight_map",
    "plot_indicators",
    "plot_level2_pairs",
    "plot_phase_map",
    "plot_remaining_life",
    "plot_telemetry",
    "plot_telemetry_event",
]
