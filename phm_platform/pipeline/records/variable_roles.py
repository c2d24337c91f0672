"""What each column of added snapshots is taken for."""

from phm_platform.methods.snapshots import guess_role
from phm_platform.settings.snapshots import SnapshotSettings


def role_of(name: str, settings: SnapshotSettings) -> str:
    """What an added column is taken for. The settings may spell its name in any case."""
    chosen = {key.casefold(): role for key, role in settings.roles.items()}
    return chosen.get(name.casefold()) or guess_role(name)
