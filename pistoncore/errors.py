"""The errors and the warning that users meet. Each message is one line that names its cause."""

import re

# Control characters, marks that reorder a line, and the stand-ins for a file name's stray bytes.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)


def printable(text: object, *, keep: str = "") -> str:
    """Return ``text`` with what a terminal would act on spelt out, but for those in ``keep``."""
    return _UNPRINTABLE.sub(lambda m: m[0] if m[0] in keep else ascii(m[0])[1:-1], str(text))


class _Printable(Exception):
    """Messages quote file names and other text of the user's, and end up on a terminal."""

    def __str__(self) -> str:
        return printable(super().__str__(), keep="\n")


class InputError(_Printable, ValueError):
    """A value, file or option cannot be used."""


class NotApplicableError(InputError):
    """The chain is valid, but this level has nothing to say about it."""


class ConvergenceError(_Printable, RuntimeError):
    """A calculation failed to reach a number that can be trusted."""


class StorageError(_Printable, OSError):
    """A result or checkpoint could not be written or read."""


class RunWarning(_Printable, UserWarning):
    """A run is going to be long, left something out, or did not converge."""
