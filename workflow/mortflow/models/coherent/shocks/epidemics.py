"""Telling a shock that passes from a change that lasts, in one series of log mortality."""

from dataclasses import dataclass, field

import numpy as np

from mortflow.core.arrays import Array
from mortflow.models.coherent.assumptions import Epidemics

_SEEN = np.array([1.0, 0.0, 1.0])


@dataclass
class ExcessFilter:
    """A mixture Kalman filter for an underlying level and slope, and an excess that is never negative and fades."""

    prior: Epidemics
    persistence: float
    state: Array | None = None
    covariance: Array = field(init=False)

    def add(self, value: float, sampling_variance: float) -> float:
        """Take in the next year, and return its excess."""
        prior = self.prior
        if self.state is None:
            self.state = np.array([value, prior.first_slope, 0])
            self.covariance = np.diag([prior.noise_sd**2 + sampling_variance, prior.first_slope_sd**2, 0])
            return 0.0
        step = np.array([[1, 1, 0], [0, 1, 0], [0, 0, self.persistence]])
        calm = step @ self.covariance @ step.T + np.diag([prior.level_sd**2, prior.slope_sd**2, 0])
        active = prior.activity(self.state[2])
        chance = prior.onset + (prior.relapse - prior.onset) * active
        weights, states, covariances = [], [], []
        for probability, size in ((1 - chance, 0.0), (chance, prior.size)):
            # A new shock adds to mortality. One that is under way may swell, or end sooner than usual.
            expected = step @ self.state + [0, 0, size * (1 - active)]
            covariance = calm + np.diag([0, 0, size**2])
            spread, surprise = (
                _SEEN @ covariance @ _SEEN + prior.noise_sd**2 + sampling_variance,
                value - _SEEN @ expected,
            )
            gain = covariance @ _SEEN / spread
            state = expected + gain * surprise
            possible = 1e-20 if size and state[2] < 0 else probability
            weights.append(np.log(possible) - (surprise**2 / spread + np.log(spread)) / 2)
            states.append(state)
            covariances.append(covariance - spread * np.outer(gain, gain))
        shares = np.exp(weights - np.logaddexp(*weights))
        self.state = shares @ np.array(states)
        apart = np.array(states) - self.state
        self.covariance = np.einsum("m,mij->ij", shares, covariances) + (apart.T * shares) @ apart
        self.state[2] = max(self.state[2], 0)
        return float(self.state[2])
