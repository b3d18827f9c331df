"""Run the command as a user does: in this process where that will do, and in another where not."""

import subprocess
import sys
import time
from typing import NamedTuple

from pistonlab import cli

COMMAND = [sys.executable, "-m", "pistonlab"]
# A chain that every level finishes in a fraction of a second.
SMALL = "--pistons 2 --particles 20 --piston-mass 20 --seed 1"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def command(capsys, line, *more):
    status = cli.run([*line.split(), *map(str, more)])
    return Outcome(status, *capsys.readouterr())


def launch(line, *more):
    arguments = [*COMMAND, *line.split(), *map(str, more)]
    return subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def wait_for(condition, process):
    """Wait until ``condition`` holds, and fail if ``process`` ends first."""
    deadline = time.monotonic() + 200
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)
