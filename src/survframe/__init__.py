"""Survival analysis as a step in a pandas or polars chain.

Importing the package registers ``.surv`` on both libraries' frames.

>>> import survframe
>>> survframe.load("lung").surv.summary(by="sex")[["sex", "n", "n_event", "median"]]
   sex    n  n_event  median
0    1  138      112   270.0
1    2   90       53   426.0
"""

from survframe.accessor import Surv, surv
from survframe.accessor.cox_fit import CoxFit
from survframe.accessor.fine_gray_fit import FineGrayFit
from survframe.accessor.local_ph_fit import LocalPHFit
from survframe.accessor.parametric_fit import ParametricFit
from survframe.datasets import load
from survframe.errors import SurvError, SurvWarning
from survframe.frames.batches.limits import set_batch_limits
from survframe.frames.stored import version_1 as _version_1
from survframe.threads import get_threads, set_threads

_version_1.register_old_modules()

__version__ = "0.2.0"
__all__ = [
    "CoxFit",
    "FineGrayFit",
    "LocalPHFit",
    "ParametricFit",
    "Surv",
    "SurvError",
    "SurvWarning",
    "get_threads",
    "load",
    "set_batch_limits",
    "set_threads",
    "surv",
]
