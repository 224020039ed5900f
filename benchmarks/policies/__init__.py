"""What the `policies` benchmarks share."""
