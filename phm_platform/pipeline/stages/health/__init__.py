"""From snapshots to residuals, indicators and explained alarms."""
