"""Arithmetic on dates inside each engine, which adds columns to its frame and runs nothing."""
