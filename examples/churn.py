"""Churn in polars: who leaves when, who is next, and their worth. The customers are simulated."""

from datetime import date

import numpy as np
import polars as pl
from scipy.stats import norm

import survframe  # noqa: F401

EXPORTED = date(2025, 1, 1)
MONTHLY_PRICE = {"$5 basic": 5, "$12 plus": 12, "$30 team": 30}


def simulate_customers(n=50_000):
    """Many leave as the 30-day trial ends, the rest at a steady rate. Keen users leave less."""
    rng = np.random.default_rng(0)
    plan, logins = rng.choice(3, n, p=[0.5, 0.35, 0.15]), rng.poisson(6, n)
    rate = np.array([1, 0.6, 0.35])[plan] * ((logins + 1) / 7) ** -0.8
    day = np.arange(40_000)
    cumulative_hazard = day / 400 + 0.2 * norm.cdf(day, 32, 4)
    stay = np.searchsorted(cumulative_hazard, rng.exponential(1 / rate))
    signed_up = np.datetime64("2022-01-01") + rng.integers(0, 1095, n)
    return pl.DataFrame(
        {
            "id": np.arange(n),
            "plan": np.array(list(MONTHLY_PRICE))[plan],
            "first_week_logins": logins,
            "signed_up": signed_up,
            "cancelled": signed_up + stay,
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

print("Retention by month of sign-up, saved as retention.png")
monthly = customers.with_columns(cohort=pl.col("signed_up").dt.truncate("1mo"))
retention = monthly.surv.kaplan_meier(by="cohort", times=np.arange(25) * 365.25 / 12)
ax = retention.surv.plot(
    heatmap=True, unit="days", display_unit="months", title="Customers who stay (%)"
)
ax.figure.savefig("retention.png")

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

print("Fit a model to four customers in five, and check its one-year forecast on the fifth")
FORMULA = "plan + np.log1p(first_week_logins)"
is_held_out = pl.col("id") % 5 == 0
trial = customers.filter(~is_held_out).surv.cox_fit(formula=FORMULA)
held_out = trial.augment(customers.filter(is_held_out), at=365).surv
print(held_out.concordance("risk_score"))
print(held_out.brier("survival", 365).select("brier", "skill", "skill_low", "skill_high"))
print(held_out.calibration("survival", 365, bins=5))

print("The active customers who put most revenue at risk in the next 90 days")
price = pl.col("plan").replace_strict(MONTHLY_PRICE)
fit = customers.surv.cox_fit(formula=FORMULA)
# A Cox model cannot see past the longest follow-up, so the oldest accounts are left out.
can_be_scored = pl.col("time") + 90 <= pl.col("time").max()
print(
    customers.filter(pl.col("event") == 0, can_be_scored)
    .pipe(fit.augment, at=90, given="time")
    .select("id", "plan", "first_week_logins", tenure="time", churn=1 - pl.col("survival"))
    .with_columns(monthly_revenue_at_risk=pl.col("churn") * price)
    .sort("monthly_revenue_at_risk", "id", descending=True)
    .head(5)
)

print("Lifetime value of a customer who is still there after 60 days, by plan")
# Only a parametric fit reaches past follow-up. Entry at day 60 keeps the trial out of its shape.
settled = customers.filter(pl.col("time") > 60).with_columns(entry=60)
print(
    settled.surv.parametric_fit(by="plan", entry="entry", distribution="weibull")
    .mean(given=60)
    .select(
        "plan",
        days_left="mean",
        value=pl.col("mean") * price / 30,
        value_low=pl.col("conf_low") * price / 30,
        value_high=pl.col("conf_high") * price / 30,
        extrapolated_share="extrapolated_share",
    )
)
