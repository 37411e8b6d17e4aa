"""Frames for a core, and what the model expects of them."""
