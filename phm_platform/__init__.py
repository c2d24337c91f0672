"""Health monitoring for aircraft engines."""
