"""Snapshots: a few steady readings from each flight, to be compared from flight to flight."""

from phm_platform.methods.snapshots.extraction import Snapshot, take_snapshots
from phm_platform.methods.snapshots.roles import guess_role

__all__ = ["Snapshot", "guess_role", "take_snapshots"]
