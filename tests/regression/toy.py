"""A whole model on the skeleton: log time is logistic. Its likelihood is not concave."""

import numpy as np
from scipy.special import expit, hyp2f1

import survframe
from survframe.accessor.model_input import read_model
from survframe.accessor.regression_fit import RegressionFit
from survframe.regression.fitted import Fitted
from survframe.regression.formula_curves import FormulaCurves
from survframe.regression.independent import Contributions, RowLikelihood


class Toy(RowLikelihood):
    ancillary = ("log_scale",)

    def contributions(self, predictor, ancillary):
        event, scale = self.response["event"], np.exp(ancillary[0])
        z = (self.response["log_time"] - predictor) / scale
        # Minus the first and second derivatives in z.
        fall = (1 + event) * expit(z) - event
        bend = (1 + event) * expit(z) * expit(-z)
        mixed = fall + z * bend
        return Contributions(
            event * (z - ancillary[0]) - (1 + event) * np.logaddexp(0, z),
            [fall / scale, z * fall - event],
            [[bend / scale**2], [mixed / scale, z * mixed]],
        )


class ToyCurves(FormulaCurves):
    risk_sign = -1

    def log_hazard(self, predictor, ancillary, time):
        scale = np.exp(ancillary[0])
        z = (np.log(time) - predictor) / scale
        hazard = np.logaddexp(0, z)
        slope = -expit(z) / hazard
        return np.log(hazard), [slope / scale, slope * z]

    def expected_time(self, subjects, tau):
        predictor, (log_scale,) = self.parameters(subjects)
        shape, given = np.exp(-log_scale), 0.0 if subjects.given is None else subjects.given

        def odds(time):
            return (time * np.exp(-predictor)) ** shape

        def area(time):
            return time * hyp2f1(1, 1 / shape, 1 + 1 / shape, -odds(time))

        return (area(given + tau) - area(given)) * (1 + odds(given))


class ToyFit(RegressionFit):
    _curves_of = staticmethod(ToyCurves)

    def _title(self):
        return "Log-logistic model", []

    def _model_state(self):
        return self._model.state() | {"likelihood": self._model.likelihood.state()}

    @staticmethod
    def _restore_model(state):
        return Fitted.restore(Toy.restore(state["likelihood"]), state)


@np.errstate(all="ignore")
def toy_fit(frame, covariates, cluster=None, robust=None, **shared):
    read = read_model(survframe.surv(frame), shared, covariates, cluster=cluster, robust=robust)
    response = {"log_time": np.log(read.sample.time), "event": read.sample.event}
    likelihood = Toy.of(read.sample, read.design.columns, response)
    return ToyFit._of(Fitted.of(likelihood, read.robust, read.cluster), read, 0.95)
