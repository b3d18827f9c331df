"""The theory with memory at finite N: what the gases' fluctuations add, at order 1/N."""
