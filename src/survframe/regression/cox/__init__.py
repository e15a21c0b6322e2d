"""The proportional hazards model (Cox, 1972), fitted in all groups at once."""
