"""Catching users' frames that would decode to a wrong word and be called ok, and advising on those that fail."""
