"""Parity-check matrices as files: `read` takes any layout, and `export` writes three."""
