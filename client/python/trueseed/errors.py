"""One exception for each gRPC code that a program may want to tell apart."""


class Error(Exception):
    """`code` is the name of the gRPC code. `reason` is a stable word such as OVER_CAP, or else the code again."""

    def __init__(self, message: str, code: str = "UNKNOWN", reason: str = "") -> None:
        super().__init__(message, code, reason)
        self.message, self.code, self.reason = message, code, reason or code

    def __str__(self) -> str:
        return f"{self.message} [{self.reason}]"


class InvalidArgument(Error):
    """The request can never succeed as it is."""


class NotFound(Error):
    """There is no such thing, or the caller may not know of it."""


class AlreadyExists(Error):
    """The name is taken by something else."""


class FailedPrecondition(Error):
    """Something is in use, or in another state."""


class OutOfRange(Error):
    """A reader of events has fallen behind a prune or a restore."""


class PermissionDenied(Error):
    """The token is valid, but not for this call."""


class Unauthenticated(Error):
    """The token is missing or wrong."""


class ResourceExhausted(Error):
    """A limit was reached."""


class Unavailable(Error):
    """The server could not be reached, even with retries."""


class DataLoss(Error):
    """Stored data is damaged."""


class InputError(InvalidArgument, ValueError):
    """Data or an argument was refused before the server had it. Nothing was stored."""

    def __init__(self, message: str, code: str = "INVALID_ARGUMENT", reason: str = "") -> None:
        super().__init__(message, code, reason)


def error_for(message: str, code: str, reason: str) -> Error:
    kinds = {kind.__name__: kind for kind in Error.__subclasses__() if kind.__module__ == __name__}
    return kinds.get(code.title().replace("_", ""), Error)(message, code, reason)
