"""From each engine's snapshots to its residuals, alarms, trends and remaining life."""
