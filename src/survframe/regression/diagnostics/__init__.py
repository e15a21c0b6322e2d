"""Smooths of a model's residuals, and the influence of its rows."""
