"""How survival depends on covariates: local estimators, and the models to set beside them."""
