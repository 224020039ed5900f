"""The domain, free of I/O: events, fleet, travel, forecasts, allocation, dispatch, simulation."""

from .core.compiled import guard_compile_cache

guard_compile_cache()
