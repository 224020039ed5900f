"""Compiled simulation of sampled calls, for the searches and for training."""
