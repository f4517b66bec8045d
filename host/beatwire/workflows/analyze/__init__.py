"""`beatwire analyze` on one recording."""
