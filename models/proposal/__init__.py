"""Proposes a weekly roster, further posts, fixed homes and a compliance table, from past calls."""
