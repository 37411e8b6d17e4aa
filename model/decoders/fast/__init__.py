"""The fast engine: the golden model's results, from compiled vector code."""
