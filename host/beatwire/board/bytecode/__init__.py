"""The firmware as a board is given it: made smaller, and compiled."""
