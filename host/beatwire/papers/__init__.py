"""Methods as their papers publish them, kept as yardsticks."""
