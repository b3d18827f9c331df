"""Carry out many runs, on threads or an executor, with checkpoints and progress."""
