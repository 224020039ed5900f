"""Analysis of replays: validation, comparisons, reports, forecast scores and SQL."""
