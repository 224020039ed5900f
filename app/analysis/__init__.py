"""What is made of finished runs: comparisons, reports, forecast scores and SQL."""
