"""The deep score network: its factors, the network itself, and its training."""
