"""Kernel estimates of the hazard, and the choice of their bandwidth."""
