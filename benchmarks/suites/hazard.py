"""Smooth hazards, against the Nelson-Aalen curve that they are made from."""

from benchmarks.data import in_both_libraries, lifetimes, on
from benchmarks.harness import Race

YARDSTICK = in_both_libraries(lambda surv: surv.nelson_aalen())
PEERS = {name.replace("survframe", "nelson_aalen"): job for name, job in YARDSTICK.items()}
LOCAL = in_both_libraries(lambda surv: surv.kernel_hazard("local"))
OURS = {name.replace("survframe", "local"): job for name, job in LOCAL.items()} | {
    "auto, pandas": on("pandas", lambda surv: surv.kernel_hazard()),
}

RACES = [
    Race(f"kernel_hazard: {title}", data, OURS, PEERS, at_most=aim)
    for title, data, aim in [
        ("a million continuous times, one group", lifetimes, 3),
        ("a million continuous times, 1,000 groups", lambda: lifetimes(groups=1000), 40),
        # Peak memory should be four times that of the first race.
        ("four million continuous times, one group", lambda: lifetimes(4_000_000), 3),
    ]
]
