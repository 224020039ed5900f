"""Forecasts of calls for each grid cell and hour, and of their priority."""
