from tests.contract.case import Case

WIDE = {"endpoints": {"first": ("time", "event"), "second": ("time2", "event2")}}
# The entry times belong to the first endpoint alone.
NO_ENTRY = ("entry",)
DIFFERENCE = dict.fromkeys(["difference", "std_error", "conf_low", "conf_high"], 1)


def logrank(variant, group="arm", **options):
    return Case("logrank", lambda surv, _: surv.logrank(group, **options), variant=variant)


def logrank_mv(variant, **options):
    return Case(
        "logrank_mv",
        lambda surv, _: surv.logrank_mv(**WIDE, **options),
        variant=variant,
        without=NO_ENTRY,
    )


CASES = [
    logrank(""),
    logrank("strata", strata="stage", weighting=(1, 1), detail=True),
    logrank("trend", "stage", trend=True, weighting="peto"),
    logrank("pairwise", pairwise=True, weighting="gehan"),
    Case("rmst_difference", lambda surv, scale: surv.rmst_difference("arm", 4 * scale), DIFFERENCE),
    logrank_mv("robust", group="arm", weighting="tarone-ware", detail=True),
    logrank_mv("pooled", group="arm", covariance="pooled", detail=True),
    logrank_mv("covariates", covariates=["x", "z"]),
    Case(
        "logrank_mv_power",
        lambda surv, _: surv.logrank_mv_power("arm", n=[50, 200], **WIDE),
        without=NO_ENTRY,
    ),
]
