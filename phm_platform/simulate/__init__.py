"""Fleets, telemetry and crack tests with known truth."""
