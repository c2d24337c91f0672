"""Adding crack tests, and asking for lives."""

from phm_platform.client.base import Calls


class CrackCalls(Calls):
    pass
