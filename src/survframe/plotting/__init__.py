"""Plots of result frames. Only the modules below import matplotlib, and only `plot` loads them."""
