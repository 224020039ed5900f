"""Fits the LSTM with torch, by Adam on the mean absolute error.

The last layer starts at zero, where the network is the profile. The weights kept are those of the
epoch that did best on the held-out examples, so they never do worse than the profile there.
"""

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...travel.traffic.speed_forecaster import HORIZONS_S
from .examples import SpeedExamples
from .lstm import CONTEXT_FEATURES, STEP_FEATURES, LstmWeights, lstm_forecast_kmh

EPOCHS = 6
HELD_SHARE = 0.15
HIDDEN = 24
MIDDLE = 48
BATCH = 512
LEARNING_RATE = 0.01
WEIGHT_DECAY = 0.05


def import_torch() -> Any:
    try:
        return import_module("torch")
    except ImportError:
        raise InputError(
            "training needs torch, which comes with the `deep` extra. "
            "Install it with: pip install 'sirenflow[deep]'"
        ) from None


class TorchLstm:
    """The torch twin of `lstm_forecast_kmh`."""

    def __init__(self, seed: int) -> None:
        self.torch = torch = import_torch()
        torch.manual_seed(seed)
        self.lstm = torch.nn.LSTM(STEP_FEATURES, HIDDEN, batch_first=True)
        self.middle = torch.nn.Linear(HIDDEN + CONTEXT_FEATURES, MIDDLE)
        self.out = torch.nn.Linear(MIDDLE, len(HORIZONS_S))
        torch.nn.init.zeros_(self.out.weight)
        torch.nn.init.zeros_(self.out.bias)
        self.parameters = [*torch.nn.ModuleList([self.lstm, self.middle, self.out]).parameters()]

    def forecast_kmh(self, examples: SpeedExamples) -> Any:
        steps, context, profile_kmh, level_kmh = map(self.torch.from_numpy, examples.given)
        hidden = self.lstm(steps)[0][:, -1]
        middle = self.middle(self.torch.cat([hidden, context], dim=1)).relu()
        return profile_kmh + level_kmh * self.out(middle)

    def loss(self, examples: SpeedExamples) -> Any:
        truth_kmh = self.torch.from_numpy(examples.truth_kmh)
        known = ~truth_kmh.isnan()
        return (self.forecast_kmh(examples)[known] - truth_kmh[known]).abs().mean()

    def weights(self) -> LstmWeights:
        lstm, middle, out = self.lstm, self.middle, self.out
        gates = self.torch.cat([lstm.weight_ih_l0, lstm.weight_hh_l0], dim=1)
        gate_bias = lstm.bias_ih_l0 + lstm.bias_hh_l0
        tensors = gates, gate_bias, middle.weight, middle.bias, out.weight, out.bias
        return LstmWeights(*(tensor.detach().numpy().T.copy() for tensor in tensors))


def train_lstm(
    fitted: SpeedExamples,
    held: SpeedExamples,
    epochs: int,
    random: np.random.Generator,
    progress: Callable[[int, float], None] = lambda epoch, error_kmh: None,
) -> LstmWeights:
    network = TorchLstm(int(random.integers(1 << 62)))
    torch = network.torch
    torch.set_num_threads(1)  # The matrices are small, and one thread gives the same sums anywhere.
    batches = math.ceil(len(fitted.step) / BATCH)
    optimizer = torch.optim.AdamW(network.parameters, weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, LEARNING_RATE, total_steps=max(epochs * batches, 10)
    )
    best, best_error_kmh = network.weights(), held.error_kmh(held.given.profile_kmh).mean()
    for epoch in range(1, epochs + 1):
        for batch in np.array_split(random.permutation(len(fitted.step)), batches):
            optimizer.zero_grad()
            network.loss(fitted.take(batch)).backward()
            torch.nn.utils.clip_grad_norm_(network.parameters, 10.0)
            optimizer.step()
            schedule.step()
        weights = network.weights()
        error_kmh = held.error_kmh(lstm_forecast_kmh(weights, held.given)).mean()
        progress(epoch, float(error_kmh))
        if error_kmh < best_error_kmh and weights.is_sound():
            best, best_error_kmh = weights, error_kmh
    return best
