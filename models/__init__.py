"""The domain, free of I/O: events, fleet, travel, forecasts, allocation, dispatch, simulation."""
