"""Periodic breathing, on known modulations and on labelled minutes."""

from beatwire.benchmarks.periodic.figures import run

__all__ = ["run"]
