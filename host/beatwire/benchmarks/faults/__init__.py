"""A seeded campaign of faults between a board and its log."""

from beatwire.benchmarks.faults.figures import run

__all__ = ["run"]
