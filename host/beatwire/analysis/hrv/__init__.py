"""Heart rate variability on normal beats."""
