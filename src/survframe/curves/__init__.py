"""Survival and cumulative hazard curves, and the summaries read from them."""
