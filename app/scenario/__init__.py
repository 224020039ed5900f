"""A scenario: its settings, its loaded files, and the models that are assembled from them."""
