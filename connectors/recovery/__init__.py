"""The stored forms that dispatch recovers from: its journal and its checkpoint."""
