"""Demand spikes for stress tests: generated calls added to a replay, unknown to every model."""

from dataclasses import fields, replace

import numpy as np

from ..core.archive import CallArchive
from ..core.geo import distance_m
from ..core.seeds import generator
from ..core.types import DAY_S
from .settings import StressSettings

_RECORDED = [f.name for f in fields(CallArchive) if f.name.endswith("_at") or "recorded" in f.name]


def with_spikes(
    calls: CallArchive,
    history: CallArchive,
    start: float,
    end: float,
    stress: StressSettings,
    seed: int,
) -> CallArchive:
    """Each spike multiplies the mean rate around a random past call by `spike_factor`.

    Its calls are copies of past ones from there, with ids that begin `spike-`.
    """
    model = history if len(history) > 1 else calls
    if not stress.spikes_per_week or len(model) < 2:
        return calls
    span_s = max(model.time[-1] - model.time[0], DAY_S)
    random, parts, began = generator(seed, "spikes"), [calls], start
    while (began := began + random.exponential(7 * DAY_S / stress.spikes_per_week)) < end:
        centre = random.integers(len(model))
        apart_m = distance_m(model.lat, model.lon, model.lat[centre], model.lon[centre])
        near = np.flatnonzero(apart_m <= stress.spike_radius_m)
        count = random.poisson((stress.spike_factor - 1) * len(near) / span_s * stress.spike_s)
        spike = model.take(random.choice(near, count))
        spike.id[:] = [f"spike-{len(parts)}-{i + 1}" for i in range(count)]
        spike.time[:] = began + random.uniform(0, stress.spike_s, count)
        unrecorded = {column: np.full(count, np.nan) for column in _RECORDED}
        spike = replace(spike, cancelled=np.zeros(count, np.bool_), **unrecorded)
        parts.append(spike.take(spike.time < end))
    return CallArchive.joined(parts)
