"""Time series of the steady state, at every simulated level."""
