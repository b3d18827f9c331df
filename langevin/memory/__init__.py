"""The level with memory: a gas's impedances as a few oscillators."""
