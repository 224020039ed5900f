"""Simulated crews, which know how each call really goes and report as real ones would."""
