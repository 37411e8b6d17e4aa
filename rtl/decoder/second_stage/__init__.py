"""The path search and its trials. A core with `--trials 0` has none of this."""
