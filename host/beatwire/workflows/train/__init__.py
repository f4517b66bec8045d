"""`beatwire train-scd`."""
