"""Relaxation from a given start."""
