"""What the standards put around an LDPC code."""
