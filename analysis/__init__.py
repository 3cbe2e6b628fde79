"""Fitting, estimates, prediction, comparison and plots."""
