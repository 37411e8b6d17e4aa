"""Memories, a rotator and small pieces of logic. Nothing here knows about LDPC codes."""
