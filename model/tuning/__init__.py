"""The best step, growth, offset and η for a channel."""
