"""Vendors' traffic readings, matched to road edges and kept up to date."""
