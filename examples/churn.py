"""Churn by plan in polars, from sign-up and cancellation dates. The customers are simulated."""

from datetime import date

import numpy as np
import polars as pl

import survframe  # noqa: F401

EXPORTED = date(2025, 1, 1)


def simulate_customers(n=50_000):
    """Some leave as the 30-day trial ends, the rest at a steady rate that depends on the plan."""
    rng = np.random.default_rng(0)
    plan = rng.choice(3, n, p=[0.5, 0.35, 0.15])
    stay = rng.exponential(np.array([400, 700, 1200])[plan])
    stay = np.where(rng.random(n) < 0.15, np.minimum(stay, rng.normal(32, 4, n)), stay)
    signed_up = np.datetime64("2022-01-01") + rng.integers(0, 1095, n)
    cancelled = signed_up + np.ceil(stay).astype(int)
    return pl.DataFrame(
        {
            "plan": np.array(["$5 basic", "$12 plus", "$30 team"])[plan],
            "signed_up": signed_up,
            "cancelled": cancelled,
        }
    ).with_columns(pl.when(pl.col("cancelled") <= EXPORTED).then("cancelled"))


customers = simulate_customers().surv.durations("signed_up", "cancelled", censor_at=EXPORTED)
by_plan = customers.surv(by="plan")

print("Retention after 90 days and a year")
print(
    by_plan.kaplan_meier(times=[90, 365]).select(
        "plan", "time", "survival", "conf_low", "conf_high"
    )
)

print("Days paid for in the first two years")
print(by_plan.rmst(730))

print("The day on which each plan's customers are likeliest to leave")
hazard = by_plan.kernel_hazard(bounds=(0, 365))
print(
    hazard.filter(pl.col("hazard") == pl.col("hazard").max().over("plan")).select(
        "plan", "time", "hazard"
    )
)

print("Do the plans differ, within each year's sign-ups?")
cohorts = customers.with_columns(year=pl.col("signed_up").dt.year())
print(cohorts.surv.logrank("plan", strata="year", pairwise=True))
