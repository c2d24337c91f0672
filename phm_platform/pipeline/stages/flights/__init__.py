"""From a recording to its phases, their classes, and how unusual the flight was."""
