"""The flags and chain-file keys of ``pistonlab compare``."""

HELP = "Compare the steady state at every level."
FLAGS = ()
KEYS = ("burn_in",)
