"""The decoder core."""
