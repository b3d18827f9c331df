"""Datasets, the bytes of results and checkpoints, and the output folder."""
