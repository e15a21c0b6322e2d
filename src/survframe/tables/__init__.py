"""Results as tables for print. Only `great.py` imports Great Tables."""
