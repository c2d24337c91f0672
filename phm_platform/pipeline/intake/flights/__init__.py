"""Adding flight recordings, by command or through the inbox."""
