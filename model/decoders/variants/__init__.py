"""The decoders that exist only in software: yardsticks for the core, and the papers' other remedies for a floor."""
