from tests.contract.case import Case

CASES = [Case("logrank", lambda surv, _: surv.logrank("arm"))]
