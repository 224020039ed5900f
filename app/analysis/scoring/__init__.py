"""`sirenflow score`: each forecasting model beside its baselines, predicting before it learns.

Holes are left out, and so are cells that never had a call. Without `replay.start`, the first half
of the calls is the history. The columns are:

- log-lik and gain: Poisson log-likelihood in nats for each incident, and the gain over the first
  line.
- log loss: of whether a place had any incident, for each place and window.
- total: predicted over actual incidents. calib.: the sum of absolute errors over ten groups of
  risk, as a share of the actual.
- prec., recall and F1: a place is flagged above the threshold that had the best F1 in earlier
  windows.
- Pearson and Spearman: between each place's predicted and actual totals. They favour online models,
  whose later forecasts have seen part of the total.
- top tenth: the share of incidents in the riskiest tenth of places, window by window.
"""
