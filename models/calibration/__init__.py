"""Calibration: the stages, the fleet, the practice and the driving that a record implies."""
