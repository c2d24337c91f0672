"""How recordings, telemetry, reviews and alerts are stored and read back."""
