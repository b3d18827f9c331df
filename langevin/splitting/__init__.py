"""The integrator of both levels: one module for each part of a step, and the table they share."""
