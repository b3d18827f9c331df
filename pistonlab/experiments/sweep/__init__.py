"""Steady states over a grid of chains."""
