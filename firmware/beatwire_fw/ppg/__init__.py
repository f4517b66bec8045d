"""Pulse rate, single beats and movement from PPG and acceleration.

On a microcontroller a new array costs more than the arithmetic on it. So arrays and their views are
made once, changed in place, and copied through memoryviews.
"""
