"""Forecasts of the speed on each traffic segment.

Each segment is forecast 15, 30 and 60 minutes ahead, and the travel tables take the mean. Profiles
start empty and take a week to fill, unless a trained model brings them. Holidays count as weekdays,
and neither forecaster uses neighbouring segments or the weather. Training draws up to 400,000
examples evenly from the period, and holds out the latest 15%.
"""
