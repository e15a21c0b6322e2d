"""Survival in windows of a covariate: Beran's curves, running statistics and local hazards."""
