"""The chain, its start, its observables and time scales, and what a level supplies."""
