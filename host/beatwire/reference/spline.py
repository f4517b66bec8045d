"""A released path of `beatwire.papers.spline`."""

from beatwire.papers.spline import ControlledSpline, detect_r_peaks

__all__ = ["ControlledSpline", "detect_r_peaks"]
