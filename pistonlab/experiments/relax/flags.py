"""The flags and chain-file keys of ``pistonlab relax``."""

HELP = "Follow the relaxation from a start."
FLAGS = (
    ("--points", "K", "Number of times.  [default: 200]"),
    ("--spacing", "linear|log", "Their spacing, up to --duration.  [default: log]"),
    ("--trajectories", "K", "Keep this many single trajectories.  [default: 0]"),
    ("--gif", "", "Also write an animation."),
)
KEYS = ("times", "points", "spacing", "trajectories", "gif")
# A relaxation's duration is its time axis, which no precision replaces.
DISPLACES = {"precision": "replicas", "duration": "times", "points": "times", "spacing": "times"}
