"""Velocity correlations, spectra and response."""
