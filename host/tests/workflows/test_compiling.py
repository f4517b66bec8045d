"""What happens when Numba's cache lacks one of our loops."""

import importlib
import os
import time

import numba
import psutil
import pytest

from beatwire.workflows.analyze.compiling import watch_compiling


def kernel(module):
    def double(value):
        return 2 * value

    double.__module__ = module
    return numba.njit(double)


def test_compiling_our_own_loops_is_announced_once(capsys):
    ours = kernel("beatwire.example")
    with watch_compiling():
        kernel("another")(1)
        assert capsys.readouterr().err == ""
        ours(1), ours(1.0)
    assert capsys.readouterr().err.count("Compiling") == 1
    with watch_compiling():
        ours(1)
    assert capsys.readouterr().err == ""


@pytest.mark.timeout(60)
def test_another_process_works_ahead_and_does_not_outlive_the_analysis(tmp_path, monkeypatch):
    mark = tmp_path / "started"
    (tmp_path / "slow_stage.py").write_text(
        f"import time\ndef work():\n    open({str(mark)!r}, 'w').close()\n    time.sleep(600)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    before = set(psutil.Process().children())
    with watch_compiling([importlib.import_module("slow_stage").work]):
        assert set(psutil.Process().children()) <= before
        kernel("beatwire.example")(1)
        while not mark.exists():
            time.sleep(0.01)
    assert set(psutil.Process().children()) <= before
