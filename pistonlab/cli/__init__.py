"""The ``pistonlab`` command: its entry point, messages and exit status."""

import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import click

from pistoncore.errors import ConvergenceError, InputError, RunWarning
from pistonlab.cli.commands import pistonlab

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def _say(kind: str, message: object) -> None:
    print(f"{kind}: {' '.join(str(message).splitlines())}", file=sys.stderr, flush=True)


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    _say("warning", message)


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", RunWarning)
            warnings.showwarning = _show_warning
            return pistonlab.main(arguments, "pistonlab", standalone_mode=False) or DONE
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return BAD_INPUT
    except click.ClickException as error:
        _say("error", error.format_message())
        return BAD_INPUT
    except InputError as error:
        _say("error", error)
        return BAD_INPUT
    except (ConvergenceError, OSError, MemoryError) as error:
        _say("error", str(error) or "out of memory")
        return FAILED
    except (KeyboardInterrupt, click.Abort):
        _say("interrupted", "the same command resumes from the last checkpoint")
        return INTERRUPTED


def main() -> NoReturn:
    """Run the command that ``sys.argv`` holds, and exit."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = run()
    if status == INTERRUPTED:
        # A usual exit would wait for any thread that is still compiling.
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
