"""Forecasts of the speed on each traffic segment."""
