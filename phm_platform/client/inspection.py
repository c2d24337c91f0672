"""Seeing how files would be read, with nothing stored."""

from phm_platform.client.base import Calls


class InspectionCalls(Calls):
    pass
