"""Forecasts of calls for each grid cell and hour, and of their priority.

Models are fitted on the last three years before the start, and take a step as each hour closes.
Clusters are chosen once, at the fit; with under about 300 past calls there is one. A silence of
over 30 days is always a hole. Each row of `model_versions` names a fit by its digest and its day of
learning, as in `survival-1a2b3c4d.12`.

The whole area has one weather: each value comes from the station nearest its centre that gives it,
averaged with any up to 5 km farther. A missing value never replaces a report, so rain stays in
force for three hours. After that it is unknown, and has no effect.
"""
