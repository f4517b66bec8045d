import pytest

from beatwire.virtual.rig import Fault
from firmware.sensing.wearing import WRIST_CHIPS, wearing

pytestmark = pytest.mark.parametrize("profile", ["pico2w", "esp32s3"])


def type_in(wearable, keys, then_wait_s):
    wearable.link.write(keys)
    wearable.link.sleep(then_wait_s)
    return wearable.link.read()


def test_a_stuck_firmware_is_restarted_and_a_slow_one_is_not(wearer, tmp_path, profile):
    faults = [Fault("stall", 3, 10), Fault("stall", 15, 24)]
    with wearing(wearer, profile=profile, absent=WRIST_CHIPS, faults=faults) as wearable:
        log = wearable.capture(tmp_path, 34)
    assert log.gaps["cause"].tolist().count("reset") == 1
    (reset_s,) = log.gaps["end_s"][log.gaps["cause"] == "reset"]
    assert log.beats["time_s"].between(10, 15).sum() >= 4
    assert (log.beats["time_s"] > reset_s).sum() >= 4


def test_ctrl_c_stands_it_down_until_the_firmware_runs_again(wearer, profile):
    pins = {"ecg": 26 if profile == "pico2w" else 1}
    with wearing(wearer, {"analog": pins}, profile, analog=pins) as wearable:
        wearable.link.sleep(2)
        # As mpremote gets in: Ctrl-C, the raw REPL, and a soft reset, which a watchdog outlives.
        assert b"KeyboardInterrupt" in type_in(wearable, b"\r\x03", 0.1)
        assert b"soft reboot" in type_in(wearable, b"\r\x01\x04", 0.1)
        type_in(wearable, b"kept = 6\x04", 3600)
        assert b"OK42" in type_in(wearable, b"print(7 * kept)\x04", 0.1)

        type_in(wearable, b"\x02\x04", 1)
        now_s = wearable.rig.now_s()
        wearable.rig.inject(Fault("stall", now_s + 1, now_s + 10))
        wearable.board.probe("kept = 6")
        wearable.link.sleep(12)
        assert wearable.board.probe("print('kept' in globals())").strip() == "False"
