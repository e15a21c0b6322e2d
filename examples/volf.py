"""The two simulations of Volf (1989): effects of known shape, recovered without assuming it."""

import numpy as np
import pandas as pd

import survframe

rng = np.random.default_rng(1989)

print("Example 1: the cumulative hazard is t² exp(-1.5 x)")
size = np.repeat([100, 200, 300, 400, 500], [100, 200, 300, 400, 500])
x = rng.uniform(0, 10, len(size))
time = np.sqrt(rng.exponential(size=len(x)) * np.exp(1.5 * x))
first = survframe.surv(pd.DataFrame({"size": size, "x": x, "time": time}), event=None, by="size")

fit = first.local_ph_fit("x")
print("The line through log B(x), as in the paper's Table 1")
print(fit.loglinear().round(3), end="\n\n")

print("A(t) is a parabola, so log A has a slope of 2 in log t")
for n, baseline in fit.baseline().groupby("size"):
    slope = np.polyfit(np.log(baseline["time"]), np.log(baseline["cumulative_hazard"]), 1)[0]
    print(f"n = {n}: {slope:.2f}")

print("\nThe paper's own estimator flattens so strong an effect, and warns of it")
print(first.local_ph_fit("x", method="integrated").loglinear().round(3), end="\n\n")

print("Example 2: the cumulative hazard is 2 t B1(x) B2(z), with log B1 = x^-0.5, log B2 = z^0.3")
shapes = {"x": lambda x: x**-0.5, "z": lambda z: z**0.3}
points = {"x": [0.5, 1, 2, 4, 6, 8, 9.5], "z": [1, 2, 4, 8, 12, 16, 19]}
for n in (200, 2000):
    second = pd.DataFrame({"x": rng.uniform(0, 10, n), "z": rng.uniform(0, 20, n)})
    hazard = 2 * np.exp(shapes["x"](second["x"]) + shapes["z"](second["z"]))
    second["time"] = rng.exponential(1 / hazard)
    effects = second.surv.local_ph(["x", "z"], at=points, smooth={"x": 0.5, "z": 2}, event=None)

    # The model fixes each log effect only up to a constant, so both columns are centred.
    logs = effects[["covariate", "value"]].assign(
        estimate=np.log(effects["effect"]),
        truth=[shapes[row.covariate](row.value) for row in effects.itertuples()],
    )
    columns = ["estimate", "truth"]
    logs[columns] -= logs.groupby("covariate")[columns].transform("mean")
    print(f"\nn = {n}, after secondary smoothing")
    print(logs.round(2).to_string(index=False))
