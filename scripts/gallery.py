"""Draw the figures of the README and the docs. Run from the repository root."""

from pathlib import Path

import matplotlib.pyplot as plt

import survframe

lung = survframe.load("lung").dropna(subset="ph_ecog")
lung["sex"] = lung["sex"].map({1: "men", 2: "women"})
colon, stanford, mgus = map(survframe.load, ("colon", "stanford", "mgus2"))
mgus["event"] = mgus["cause"].map({0: "alive", 1: "progression", 2: "death"})


def save(name, ax):
    ax.figure.savefig(Path("docs", "figures", f"{name}.png"), dpi=100)


def save_grid(name, results, rows):
    _, axes = plt.subplots(rows, 3, figsize=(13, 0.5 + 3 * rows), layout="constrained")
    for (title, result), ax in zip(results.items(), axes.flat, strict=True):
        result.surv.plot(ax=ax).set_title(title)
    save(name, ax)


ax = survframe.load("lung").surv.kaplan_meier(by="sex").surv.plot()
save("kaplan-meier", ax)
save("facets", colon.surv.kaplan_meier(by=["endpoint", "rx"]).surv.plot(facet="endpoint")[0])

deaths = colon.query("endpoint == 'death'").dropna(subset="nodes")
along = {
    "local_ph": deaths.surv.local_ph("nodes", reference=1),
    "beran(times=...)": mgus.surv(time="futime", event="death").beran("age", times=[12, 60, 120]),
    "running_median": lung.query("ph_ecog < 3").surv.running_median("ph_ecog", by="sex"),
}
save_grid("along", along, rows=1)

results = {
    "cumulative_incidence": mgus.surv.cumulative_incidence(censored="alive"),
    "kernel_hazard": lung.surv.kernel_hazard(by="sex"),
    "bandwidth_scores": mgus.surv.bandwidth_scores(event="death", time="futime"),
    "beran": stanford.surv.beran("age"),
    "running_mean": stanford.surv.running_mean("age", tau=1000),
    "local_ph": stanford.surv.local_ph("age", reference="median"),
    "cox": lung.surv.cox(["sex", "age", "ph_ecog"]),
    "isotonic": colon.dropna(subset="nodes").surv.isotonic("event", "nodes"),
    "monotone_hazard": lung.surv.monotone_hazard(by="sex"),
}
save_grid("gallery", results, rows=3)
