"""The Weibull likelihood, written out with nothing from sojourn."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize


class Weibull:
    """Its parameters are the logs of the scale and the shape."""

    def __init__(self, time, failed, count=1):
        self.time, self.failed = np.asarray(time, float), np.asarray(failed, bool)
        self.count = np.broadcast_to(count, self.time.shape)
        self.top, self.theta = self.maximum(self.loglik, [np.log(2 * self.time.max()), 0.0])

    @classmethod
    def of_cage(cls, examples):
        data = pd.read_csv(examples / "bearing_cage.csv")
        return cls(data["hours"], data["event"] == "Failed", data["count"])

    @staticmethod
    def hazard(theta, time):
        """The cumulative one."""
        return (time / np.exp(theta[0])) ** np.exp(theta[1])

    @staticmethod
    def maximum(function, start):
        options = {"xatol": 1e-8, "fatol": 1e-11}
        found = minimize(lambda x: -function(x), start, method="Nelder-Mead", options=options)
        return -found.fun, found.x

    def loglik(self, theta):
        hazard = self.hazard(theta, self.time)
        return self.count @ (self.failed * (theta[1] + np.log(hazard / self.time)) - hazard)

    def root_with(self, term):
        """The size of the signed root when a term that is at most 0 joins the likelihood."""
        joint = self.maximum(lambda theta: self.loglik(theta) + term(theta), self.theta)[0]
        return np.sqrt(2 * (self.top - joint))

    def root_on(self, log_scale):
        """The same when the log scale is a function of the shape."""

        def held(x):
            return self.loglik([log_scale(np.exp(x[0])), x[0]])

        return np.sqrt(2 * (self.top - self.maximum(held, self.theta[1:])[0]))
