"""Plots, pictures and the datasheet's page."""
