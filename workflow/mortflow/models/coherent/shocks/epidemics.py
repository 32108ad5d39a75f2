"""Telling a shock that passes from a change that lasts, in one series of log mortality."""

from dataclasses import dataclass, field

import numpy as np

from mortflow.core.arrays import Array

# Standard deviations of a year's passing noise, of its lasting change, and of the change in the trend.
NOISE, LEVEL_STEP, SLOPE_STEP = 0.02, 0.012, 0.001
FIRST_SLOPE, FIRST_SLOPE_SPREAD = -0.017, 0.01
# The chance that a shock begins or swells in a year, when all is calm and when one is under way; and its size.
ONSET, RELAPSE, SIZE = 0.03, 0.5, 0.08
UNDER_WAY = 0.03  # an excess at which a shock counts as half under way
_SEEN = np.array([1.0, 0.0, 1.0])


@dataclass
class ExcessFilter:
    """A mixture Kalman filter for an underlying level and slope, and an excess that is never negative and fades."""

    persistence: float
    state: Array | None = None
    covariance: Array = field(default_factory=lambda: np.diag([NOISE**2, FIRST_SLOPE_SPREAD**2, 0]))

    def add(self, value: float, sampling_variance: float) -> float:
        """Take in the next year, and return its excess."""
        if self.state is None:
            self.state = np.array([value, FIRST_SLOPE, 0])
            self.covariance[0, 0] += sampling_variance
            return 0.0
        step = np.array([[1, 1, 0], [0, 1, 0], [0, 0, self.persistence]])
        calm = step @ self.covariance @ step.T + np.diag([LEVEL_STEP**2, SLOPE_STEP**2, 0])
        active = self.state[2] ** 2 / (self.state[2] ** 2 + UNDER_WAY**2)
        chance = ONSET + (RELAPSE - ONSET) * active
        weights, states, covariances = [], [], []
        for prior, size in ((1 - chance, 0.0), (chance, SIZE)):
            # A new shock adds to mortality. One that is under way may swell, or end sooner than usual.
            expected = step @ self.state + [0, 0, size * (1 - active)]
            covariance = calm + np.diag([0, 0, size**2])
            spread, surprise = _SEEN @ covariance @ _SEEN + NOISE**2 + sampling_variance, value - _SEEN @ expected
            gain = covariance @ _SEEN / spread
            state = expected + gain * surprise
            possible = 1e-20 if size and state[2] < 0 else prior
            weights.append(np.log(possible) - (surprise**2 / spread + np.log(spread)) / 2)
            states.append(state)
            covariances.append(covariance - spread * np.outer(gain, gain))
        shares = np.exp(weights - np.logaddexp(*weights))
        self.state = shares @ np.array(states)
        apart = np.array(states) - self.state
        self.covariance = np.einsum("m,mij->ij", shares, covariances) + (apart.T * shares) @ apart
        self.state[2] = max(self.state[2], 0)
        return float(self.state[2])
