import numpy as np

from tests.contract.case import Case

TIMES = np.array([0, 1, 2.5, 6, 30])
MEDIAN = dict.fromkeys(["person_time", "median", "median_low", "median_high"], 1)

CASES = [
    Case("event_table", lambda surv, _: surv.event_table(), {"time": 1}),
    Case("kaplan_meier", lambda surv, _: surv.kaplan_meier(), {"time": 1}),
    Case("kaplan_meier", lambda surv, s: surv.kaplan_meier(times=TIMES * s), {"time": 1}, "times"),
    Case("nelson_aalen", lambda surv, _: surv.nelson_aalen(), {"time": 1}),
    Case("nelson_aalen", lambda surv, s: surv.nelson_aalen(times=TIMES * s), {"time": 1}, "times"),
    Case("summary", lambda surv, _: surv.summary(), MEDIAN | {"rate": -1}),
    Case(
        "quantile",
        lambda surv, _: surv.quantile([0.25, 0.5, 0.9]),
        dict.fromkeys(["time", "conf_low", "conf_high"], 1),
    ),
    Case(
        "rmst",
        lambda surv, scale: surv.rmst([3 * scale, 12 * scale]),
        dict.fromkeys(["tau", "rmst", "std_error", "conf_low", "conf_high"], 1),
    ),
]
