"""Adding telemetry files to a source."""
