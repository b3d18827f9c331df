"""The errors and the warning that users meet. Each message is one line that names its cause."""


class InputError(ValueError):
    """A value, file or option cannot be used."""


class NotApplicableError(InputError):
    """The chain is valid, but this level has nothing to say about it."""


class ConvergenceError(RuntimeError):
    """A calculation failed to reach a number that can be trusted."""


class StorageError(OSError):
    """A result or checkpoint could not be written or read."""


class RunWarning(UserWarning):
    """A run is going to be long, left something out, or did not converge."""
