"""What gpualign raises. Every message names the cause and, where there is one, the remedy."""


class GpualignError(Exception):
    """The base of every error that gpualign raises on purpose."""


class InputError(GpualignError, ValueError):
    """An input or an option is wrong."""


class BackendError(GpualignError, RuntimeError):
    """A back end is unavailable, or failed while running."""


class GpualignWarning(UserWarning):
    """The run goes on, but something is worth knowing."""
