"""Isotonic solvers, and the estimators built on them."""
