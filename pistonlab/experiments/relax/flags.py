"""The flags and chain-file keys of ``pistonlab relax``."""

from pistonlab.levels.flags import STEP, parse_step

HELP = "Follow the relaxation from a start."
FLAGS = (
    ("--points", "K", "Number of times.  [default: 200]"),
    ("--spacing", "linear|log", "Their spacing, up to --duration.  [default: log]"),
    ("--trajectories", "K", "Keep this many single trajectories.  [default: 0]"),
    ("--gif", "", "Also write an animation."),
    STEP,
)
KEYS = ("times", "points", "spacing", "trajectories", "gif", "step")
# A relaxation's duration is its time axis, which no precision replaces.
DISPLACES = {"precision": "replicas", "duration": "times", "points": "times", "spacing": "times"}
merge = parse_step
