"""The float64 twins of the board's pipelines, written apart from the firmware."""
