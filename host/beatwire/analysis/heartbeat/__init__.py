"""Beats and rhythm, from which the other heartbeat stages start."""
