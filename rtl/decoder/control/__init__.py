"""Which frame runs next, and when it ends."""
