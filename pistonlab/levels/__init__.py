"""The levels, how their results are joined, and how each is judged against MD."""
