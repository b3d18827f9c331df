"""Means and error bars from correlated series, and the checks on them."""
