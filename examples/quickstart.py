"""Grouped summaries, curves and a test on the lung cancer data of Loprinzi et al. (1994)."""

import polars as pl

import survframe

lung = survframe.load("lung")

print("Median survival in days, by sex (1 is male)")
print(lung.surv.summary(by="sex").round(4), end="\n\n")

print("Survival at six months, one year and two years")
print(lung.surv.kaplan_meier(by="sex", times=[182, 365, 730]).round(3).to_string(), end="\n\n")

print("Log-rank test of sex")
print(lung.surv.logrank("sex").round(4), end="\n\n")

print("In polars: mean days lived in the first year, by ECOG score")
lung = survframe.load("lung", backend="polars")
print(lung.filter(pl.col("ph_ecog") < 3).surv.rmst(365, by="ph_ecog"))
