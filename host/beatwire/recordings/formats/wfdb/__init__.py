"""WFDB records, on disk or from PhysioNet."""
