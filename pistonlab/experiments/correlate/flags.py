"""The flags and chain-file keys of ``pistonlab correlate``."""

from pistonlab.levels.flags import STEP, parse_step

HELP = "Measure velocity correlations, spectra and response."
FLAGS = (
    ("--max-lag", "T", "Longest lag.  [default: 40 crossing times over √R]"),
    ("--points", "K", "Number of lags.  [default: 257]"),
    ("--piston", "J", "The piston to kick and to correlate the others with.  [default: 1]"),
    ("--kick", "V", "Size of the kick, in thermal speeds of that piston.  [default: 1]"),
    STEP,
)
KEYS = ("burn_in", "max_lag", "points", "piston", "kick", "step")
merge = parse_step
