"""Measurements of the verification itself, too long for every test run."""
