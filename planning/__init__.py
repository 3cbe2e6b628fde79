"""Choosing a test before running it, and simulation studies."""
