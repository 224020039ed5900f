"""`sirenflow score`: each forecasting model beside its baselines, predicting before it learns."""
