"""Compiled simulation of sampled calls, for the searches and for training.

A future follows the acceleration curve, speeds by priority and type, which types meet a need,
breaks that have begun, the last stretch of a shift, the nearest hospital and the share not
transported.

It leaves out speeds by hour, the spread of drives, first responders, stand-ins, the keeping of a
last advanced unit, and breaks yet to begin. A crew that goes off duty is taken to be relieved.
"""
