"""The arithmetic of one check, of which a core has a copy in each lane."""
