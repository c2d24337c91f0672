"""The pages about engines."""
