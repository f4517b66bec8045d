import numpy as np
import pytest


@pytest.fixture
def beat_file():
    """Writes a CSV of beat times at a given rate."""

    def write(path, bpm=60.0, duration_s=90.0):
        path.parent.mkdir(parents=True, exist_ok=True)
        times_s = np.arange(0.0, duration_s, 60 / bpm)
        path.write_text("time_s\n" + "".join(f"{time_s:.4f}\n" for time_s in times_s))
        return path

    return write


@pytest.fixture
def replace_stage(monkeypatch):
    """Makes one stage return a given result, or raise a given error."""
    from beatwire.workflows.stages import STAGES

    def replace(stage, outcome):
        def run(recording, parameters):
            if isinstance(outcome, Exception):
                raise outcome
            return outcome

        monkeypatch.setattr(STAGES[stage].method, "run", run)

    return replace
