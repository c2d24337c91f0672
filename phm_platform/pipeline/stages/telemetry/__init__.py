"""Anomalies in telemetry sources and, where that is switched on, in flight recordings."""
