"""The flags and chain-file keys of ``pistonlab compare``."""

from pistonlab.levels.flags import STEADY_FLAGS, STEADY_KEYS, TOLERANCES, parse_step

HELP = "Compare the steady state at every level."
FLAGS = (
    *STEADY_FLAGS,
    ("--explain", "", "Split the gap between the paper's theory and MD by its causes."),
)
KEYS = (*STEADY_KEYS, "explain")
SAME_RUN = (*TOLERANCES, "explain")
merge = parse_step
