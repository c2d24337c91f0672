"""Adding tables about engines: snapshots and maintenance events."""
