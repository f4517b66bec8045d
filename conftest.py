"""Fixtures and options that host/tests and hil_tests share."""

import os
from contextlib import contextmanager
from pathlib import Path

import pytest

from beatwire.errors import NoReplError


def pytest_addoption(parser):
    choices = "sim, ble:sim, a serial port or URL, auto, or ble:NAME"
    parser.addoption("--board", default="sim", help=choices)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    with _skipping_without_repl(item.config):
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_fixture_setup(request):
    with _skipping_without_repl(request.config):
        return (yield)


@contextmanager
def _skipping_without_repl(config):
    try:
        yield
    except NoReplError:
        if config.getoption("--board").startswith("ble:"):
            pytest.skip("runs a script at the REPL, which BLE does not carry")
        raise


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = os.environ.get("BEATWIRE_DATA")
    if not folder:
        pytest.skip("needs real recordings: set BEATWIRE_DATA to the folder that holds them")
    return Path(folder)


@pytest.fixture(scope="session")
def board(request):
    """The board that --board names."""
    return request.config.getoption("--board")
