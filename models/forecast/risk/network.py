"""A neural network for segment risk: ReLU layers of 2n, n and n units for n features, and Adam.

    logit P = log(the segment's long-run rate) + network(x)

After Vazirizade et al., "Learning Incident Prediction Models Over Large Geographical Areas for
Emergency Response Systems" (2021). Ours are the offset, and one more step as each window closes.
It is small, so it is trained here, on plain arrays.

>>> matrices = [np.zeros(shape, np.float32) for shape in ((len(FEATURES), 1), 1)]
>>> RiskNetwork(matrices, [], []).logits(np.zeros((1, len(FEATURES)), np.float32), usual=-7.0)
array([-7.])
"""

from itertools import pairwise

import numpy as np
from msgspec import Struct
from scipy.special import expit

from ...core.types import Floats, Floats32
from .examples import RiskExamples
from .features import FEATURES
from .logistic import best_shift, history_offset

_WIDTHS = [len(FEATURES) * k for k in (1, 2, 1, 1)] + [1]
_BATCH_ROWS = 512
_EPOCHS = 6
_RATE, _ONLINE_RATE, _DECAY = 3e-3, 3e-4, 0.1


class RiskNetwork(Struct, tag="network"):
    """A small neural network for segment risk.

    `parameters` holds each layer's matrix, then its biases. The moments are Adam's.
    """

    parameters: list[Floats32]
    first_moments: list[Floats32]
    second_moments: list[Floats32]
    steps: int = 0

    @classmethod
    def fitted(cls, examples: RiskExamples, random: np.random.Generator) -> "RiskNetwork":
        parameters = []
        for inputs, outputs in pairwise(_WIDTHS):
            spread = np.sqrt(2 / inputs) * (outputs > 1)
            parameters += [random.normal(0, spread, (inputs, outputs)), np.zeros(outputs)]
        parameters = [values.astype(np.float32) for values in parameters]
        first, second = ([np.zeros_like(values) for values in parameters] for _ in range(2))
        model = cls(parameters, first, second)
        model._centre(examples)
        batches = -(-len(examples) // _BATCH_ROWS)
        for epoch in range(_EPOCHS if batches else 0):
            for rows in np.array_split(random.permutation(len(examples)), batches):
                model._step(examples.take(rows), _RATE * (1 - epoch / _EPOCHS))
        model._centre(examples)
        return model

    def logits(self, x: Floats32, usual: Floats32 | float) -> Floats:
        return history_offset(x, usual) + self._activations(x)[-1][:, 0]

    def learn(self, examples: RiskExamples) -> None:
        self._step(examples, _ONLINE_RATE)

    def gradients(self, examples: RiskExamples) -> list[Floats32]:
        """Of the weighted sum of the log loss, for each of the parameters."""
        *inputs, output = self._activations(examples.x)
        p = expit(history_offset(examples.x, examples.usual) + output[:, 0])
        error = (examples.weight * (p - examples.hit)).astype(np.float32)[:, None]
        gradients: list[Floats32] = []
        for below, matrix in zip(inputs[::-1], self.parameters[-2::-2], strict=True):
            gradients[:0] = below.T @ error, error.sum(0)
            error = (error @ matrix.T) * (below > 0)
        return gradients

    def _centre(self, examples: RiskExamples) -> None:
        """Set the last bias so that the total is right, which noisy steps leave it short of."""
        self.parameters[-1] += best_shift(self.logits(examples.x, examples.usual), examples)

    def _activations(self, x: Floats32) -> list[Floats32]:
        layers = [x]
        for matrix, bias in zip(self.parameters[::2], self.parameters[1::2], strict=True):
            summed = layers[-1] @ matrix + bias
            layers.append(np.maximum(summed, 0) if len(bias) > 1 else summed)
        return layers

    def _step(self, examples: RiskExamples, rate: float) -> None:
        self.steps += 1
        size = rate * (1 - 0.999**self.steps) ** 0.5 / (1 - 0.9**self.steps)
        moments = self.first_moments, self.second_moments
        for values, gradient, first, second in zip(
            self.parameters, self.gradients(examples), *moments, strict=True
        ):
            first += 0.1 * (gradient - first)
            second += 0.001 * (gradient**2 - second)
            values -= size * first / (np.sqrt(second) + 1e-6)
            if values.ndim == 2:
                values *= 1 - rate * _DECAY
