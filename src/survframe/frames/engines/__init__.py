"""Lazy and distributed input: the engine merges equal rows, and only their totals come back."""
