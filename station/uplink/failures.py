"""The ways an upload fails. Each calls for a different next step."""

from station.errors import StationError


class UploadError(StationError):
    """Something was not delivered."""


class LinkError(UploadError):
    """The destination itself did not answer over this link. Another link may reach it."""


class ModemError(LinkError):
    """The modem, its SIM or its network failed, whatever the destination."""


class NoServiceError(ModemError):
    """The modem answers, but has no SIM, network or data service. A restart may mend that."""


class UnreachedError(LinkError):
    """No connection opened by modem, so the try cost next to nothing."""


class RefusedError(UploadError):
    """The destination answered, and takes nothing for now: a wrong key, a quota, its own fault."""


class RowsRejectedError(RefusedError):
    """The destination objects to something in this batch. A smaller one may pass."""


class TooSoonError(RefusedError):
    """The destination's rate limit. The same batch will pass after `wait_s`."""

    def __init__(self, message: str, wait_s: float) -> None:
        super().__init__(message)
        self.wait_s = wait_s
