"""The road network: how it is prepared, searched and snapped to."""
