"""The hardware encoder."""
