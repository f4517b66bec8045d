"""The stored form of the board's respiratory samples."""

import numpy as np
import pytest

from beatwire.errors import InputError
from beatwire.link.breathing_blocks import assemble_signal, decode_block

# Version 1: 2 Hz, low -1, step 0.5, and the counts 0, 1, 2 and 258.
BLOCK = bytes.fromhex("01 00000040 000080bf 0000003f 0000 0100 0200 0201")
VALUES = [-1, -0.5, 0, 128]


def test_version_1_stays_readable():
    rate_hz, samples = decode_block(BLOCK)
    assert (rate_hz, samples.tolist()) == (2, VALUES)


def test_a_newer_version_asks_for_an_upgrade():
    with pytest.raises(InputError, match=r"version 2.*upgrade"):
        decode_block(b"\x02" + BLOCK[1:])


@pytest.mark.parametrize("payload", [b"", BLOCK[:13], BLOCK[:-1], b"\x01" + b"\xff" * 20])
def test_a_malformed_block_is_left_out(payload):
    assert assemble_signal("thorax", [(0, BLOCK), (2, payload)]).samples.tolist() == VALUES


def test_blocks_are_placed_by_their_own_time():
    signal = assemble_signal("airflow", [(14, BLOCK), (10, BLOCK)])
    assert (signal.start_s, signal.rate_hz) == (10, 2)
    np.testing.assert_array_equal(signal.samples, VALUES + [np.nan] * 4 + VALUES)


def test_a_slow_sensor_clock_leaves_no_hole_and_no_drift():
    signal = assemble_signal("airflow", [(2.02 * index, BLOCK) for index in range(500)])
    assert np.isfinite(signal.samples).all()
    assert signal.end_s == pytest.approx(1010, abs=0.5)
