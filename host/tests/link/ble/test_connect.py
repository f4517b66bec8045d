"""Finding a board, choosing its key, and what the user is told when that fails."""

import asyncio
import subprocess
import sys
from pathlib import Path

import pytest
from bleak import BleakError

from beatwire.errors import BoardError, InputError
from beatwire.link.ble.link import NearbyBoard, connect_ble, scan
from beatwire.link.keys import new_key, save_key
from beatwire.link.session import Session
from beatwire.link.transport import LinkLostError
from beatwire.spec import ble as spec

NAME, ADDRESS = "beatwire-sim", "F0:00:00:00:00:01"


def refusal(target, radio):
    """The message of an error that no retry would cure."""
    with pytest.raises(BoardError) as caught:
        connect_ble(target, radio)
    assert not isinstance(caught.value, LinkLostError)
    assert not radio.peripheral.is_connected
    return str(caught.value)


def test_a_board_is_listed_and_opened_by_name_or_address(wear):
    name = "bed 3, Zoë {} " + "x" * 14
    radio = wear(name=name).radio
    assert scan(1, radio) == [NearbyBoard(name, ADDRESS, "Beatwire (no key on this computer)", -50)]
    save_key(name, radio.settings["key"])
    assert scan(1, radio)[0].runs == "Beatwire"
    for target in (name, ADDRESS, ADDRESS.lower()):
        link = connect_ble(target, radio)
        assert Session(link).open()["name"] == name
        assert scan(0.5, radio) == []
        link.close()


def test_an_advertised_name_cannot_steer_the_terminal(wear):
    assert scan(1, wear(name="a\x1b[2Jb\n").radio)[0].name == "a?[2Jb?"


def test_a_board_whose_update_was_interrupted_opens_with_its_earlier_key(wear):
    radio = wear().radio
    save_key(NAME, radio.settings["key"])
    save_key(NAME, new_key())
    assert Session(connect_ble(NAME, radio)).open()["name"] == NAME


def test_each_failure_names_its_cause(wear, keys_file, monkeypatch):
    radio = wear(step_s=0.5).radio
    with pytest.raises(InputError, match="ble:NAME"):
        connect_ble("", radio)
    save_key("other", radio.settings["key"])
    for target in (NAME, ADDRESS):
        assert f"{keys_file} has no key for '{NAME}', only for other" in refusal(target, radio)
    with pytest.raises(LinkLostError, match="other was not found"):
        connect_ble("other", radio)
    save_key(NAME, new_key())
    assert "key is not the one" in refusal(NAME, radio)
    save_key(NAME, radio.settings["key"])
    monkeypatch.setattr(spec, "CHANNEL_VERSION", 2)
    assert "another BLE version" in refusal(NAME, radio)


def test_a_handshake_outlasts_lost_and_damaged_packets(wear):
    worn = wear(23)
    fates = iter(
        [lambda p: [], lambda p: [p], lambda p: [p], lambda p: [p[:-1] + bytes([p[-1] ^ 1])]]
    )
    worn.peripheral.tamper_notification = lambda packet: next(fates, lambda p: [p])(packet)
    link = worn.radio.connect()
    assert next(fates, None) is None
    assert Session(link).open()["name"] == NAME


def test_a_silent_device_is_worth_another_try(wear):
    worn = wear(step_s=0.25)
    worn.peripheral.tamper_notification = lambda packet: []
    with pytest.raises(LinkLostError, match="did not answer the greeting"):
        worn.radio.connect()
    assert not worn.peripheral.is_connected


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (BleakError("No Bluetooth adapters\nfound.", 1), "No Bluetooth adapters found"),
        (FileNotFoundError(2, "No such file"), "No such file"),
        (EOFError(), "EOFError"),
    ],
)
def test_a_computer_without_bluetooth_is_told_so_in_one_line(wear, error, cause):
    def no_adapter(*_, **__):
        raise error

    radio = wear().radio
    radio.scanner_options["backend"] = no_adapter
    with pytest.raises(BoardError, match=rf"^cannot use Bluetooth \({cause}\); turn it on"):
        scan(1, radio)


def test_a_call_that_hangs_is_given_up(wear):
    radio = wear(step_s=0.5).radio
    with pytest.raises(LinkLostError, match="stuck: no answer came"):
        radio.run(asyncio.Event().wait(), "stuck: {}", timeout_s=2)


def test_hil_tests_run_over_ble():
    chosen = ["test_breathing.py::test_missing_samples_are_a_gap_whatever_the_chunks"]
    chosen += ["test_ble_cipher.py"]
    result = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "--board", "ble:sim", *chosen],
        cwd=Path(__file__).parents[4] / "hil_tests",
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stdout
    assert "1 passed, 2 skipped" in result.stdout


def test_nimble_starts_before_the_heap_has_grown_and_would_not_after(wear):
    worn = wear(stack="nimble", step_s=0.25, heart_rate_service=True)
    assert len(worn.radio.scan(1)) == 1
    late = b"import beatwire_fw.live, beatwire_fw.sensing.sensors, beatwire_fw.app\n"
    worn.board.write_files({"/main.py": late + worn.board.read_files()["/main.py"]})
    worn.board.power_cycle()
    assert "BLE is off" in worn.console()


def test_the_link_goes_back_to_rest_when_its_central_has_left(wear):
    worn = wear(step_s=0.25)
    worn.capture(2)
    worn.radio.sleep(1)
    worn.board.probe("import beatwire_fw.app as app; app.App.step = None")
    worn.radio.sleep(5)
    assert len(worn.radio.scan(1)) == 1
