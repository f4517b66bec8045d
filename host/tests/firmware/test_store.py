"""Saving, against the time that a real littlefs takes."""

import numpy as np
import pytest

from beatwire.virtual.installed import SteppedLink
from beatwire.virtual.scripted import scripted_rig
from beatwire.virtual.used_ring import used_ring

MAX30003_FIFO_S = 0.128
ERASE_S = 0.045


@pytest.mark.parametrize("stored_bytes", [0, 1_920_000])
def test_no_step_outlasts_the_fifo_however_full_the_ring(stored_bytes):
    with scripted_rig(0.2, {"save_every_s": 2}, used_ring(stored_bytes)) as (board, rig):
        SteppedLink(board).sleep(900)
    assert rig.flash.erase_count > 450
    assert ERASE_S < np.max(rig.flash.stalls_s) < MAX30003_FIFO_S - 0.02
