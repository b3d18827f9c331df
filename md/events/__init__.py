"""What every engine shares: the state, the books of a collision, and the clock."""
