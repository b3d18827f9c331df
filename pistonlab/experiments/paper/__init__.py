"""The paper's figures, recomputed from the other experiments' parts."""
