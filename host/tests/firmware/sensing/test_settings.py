import json

import pytest

from firmware.sensing.wearing import wearing

WRONG = [
    ([], "sensors must be an object"),
    ({"chip": []}, "sensors has no setting chip"),
    ({"chips": "MAX30003"}, "sensors.chips must be a list"),
    ({"chips": ["MAX30100"]}, "sensors.chips must be a list"),
    ({"analog": {"ecg": 4}}, "sensors.analog must be a GPIO of (26, 27, 28)"),
    ({"analog": {"ecg": 26.0}}, "sensors.analog must be"),
    ({"analog": {"eeg": 26}}, "sensors.analog must be"),
    ({"analog": {"thorax": 26, "abdomen": 26}}, "sensors.analog must be"),
    ({"ecg_rate_hz": 500}, "sensors.ecg_rate_hz must be 250 or 125"),
    ({"ecg_gain": 0}, "sensors.ecg_gain must be a number above 0"),
    ({"battery_divider": True}, "sensors.battery_divider must be a number above 0"),
    ({"spo2_coefficients": ["110", -25]}, "sensors.spo2_coefficients must be a list"),
    ({"spo2_coefficients": [97]}, "sensors.spo2_coefficients must be a list"),
    ({"swapped_leds": "yes"}, "sensors.swapped_leds must be true or false"),
]


@pytest.fixture(scope="module")
def virtual(subject):
    with wearing(subject) as wearable:
        yield wearable.board


@pytest.mark.parametrize(("sensors", "complaint"), WRONG)
def test_a_wrong_setting_is_named(virtual, sensors, complaint):
    settings = json.dumps({"profile": "pico2w", "sensors": sensors})
    # A survey claims DMA channels, and the rig frees them only at a reset.
    virtual.power_cycle()
    printed = virtual.probe(
        "import json\nfrom beatwire_fw.startup import survey_sensors\n"
        f"try:\n survey_sensors(json.loads({settings!r}))\n"
        "except ValueError as error:\n print(error)"
    )
    assert printed.startswith(complaint)
