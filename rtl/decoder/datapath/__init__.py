"""The lanes with their rotator and their memories, which both decode and search."""
