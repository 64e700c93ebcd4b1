"""The failures that a user is meant to see, each with its exit status."""

DONE = 0
NOT_CONVERGED = 3  # or else converged, but to a result that cannot be trusted


class DcaError(Exception):
    """A failure whose message says it all, so no traceback is printed."""

    status = 1


class InputError(DcaError):
    """The input, or a file that it names, is wrong."""

    status = 2


class Stopped(DcaError):
    """The run stopped early, and the same command resumes it."""

    status = 75
