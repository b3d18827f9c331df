"""The steady state of one chain at every level."""
