from tests.contract.case import Case

MEDIAN = dict.fromkeys(["median", "median_low", "median_high"], 1)
TIMES = MEDIAN | dict.fromkeys(["follow_up", "follow_up_low", "follow_up_high"], 1)


def report(variant, **options):
    def call(surv, scale):
        result = surv.report("arm", times=4 * scale, **options)
        # The names of these columns hold the time, which the contract rescales.
        result.columns = [name.replace(f"_{4 * scale:.10g}", "_4") for name in result.columns]
        return result

    return Case("report", call, TIMES, variant, rtol=1e-6)


def subgroups(variant, **options):
    return Case(
        "subgroups",
        lambda surv, _: surv.subgroups("arm", ["stage", "sex"], **options),
        variant=variant,
        rtol=1e-6,
    )


CASES = [
    Case("follow_up", lambda surv, _: surv.follow_up(), MEDIAN),
    report(""),
    report("clustered", strata="stage", cluster="x", ties="breslow"),
    subgroups(""),
    subgroups("clustered", strata="event2", cluster="x"),
]
