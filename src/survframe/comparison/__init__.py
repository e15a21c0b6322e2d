"""Tests and contrasts between arms."""
