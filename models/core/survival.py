"""The chance of surviving a cardiac arrest, by response time. It is a model's figure.

De Maio and others (2003), "Optimal defibrillation response intervals for maximum out-of-hospital
cardiac arrest survival rates", with t the minutes from the call to the scene:

    s(t) = 1 / (1 + exp(0.679 + 0.262 t))

The coefficients are as other programs quote them; the paper itself was not opened.

>>> (100 * survival(np.array([5, 6, 7, 8, 9]) * 60.0)).round(1).tolist()
[12.0, 9.5, 7.5, 5.9, 4.6]
"""

import numpy as np

from .types import Floats

INTERCEPT = 0.679
PER_MINUTE = 0.262


def survival(response_s: Floats) -> Floats:
    return np.exp(-np.logaddexp(0, INTERCEPT + PER_MINUTE * np.asarray(response_s) / 60))
