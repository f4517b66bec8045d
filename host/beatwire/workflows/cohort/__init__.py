"""`beatwire analyze` on many recordings."""
