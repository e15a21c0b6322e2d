"""Plots of results and of fits. The modules that import matplotlib are loaded on first use."""
