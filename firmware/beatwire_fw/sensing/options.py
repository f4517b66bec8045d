"""Checks the `sensors` part of the board's settings. Only the self-test loads it."""

from beatwire_fw.sensing.sensors import DEFAULTS

_ANALOG_ROLES = ("ecg", "airflow", "thorax", "abdomen", "battery")


def check(wiring: dict) -> None:
    """Raises ValueError for a setting that is unknown or impossible."""
    options = DEFAULTS
    if type(wiring["options"]) is not dict:
        raise ValueError("sensors must be an object with any of " + ", ".join(options))
    for name, value in wiring["options"].items():
        if name not in options:
            raise ValueError("sensors has no setting %s; use %s" % (name, ", ".join(options)))
        if name == "chips":
            wanted = "a list of any of " + ", ".join(options[name])
            is_right = type(value) is list and all(chip in options[name] for chip in value)
        elif name == "analog":
            pins = wiring["analog_pins"]
            wanted = "a GPIO of %s for any of %s, none twice" % (pins, ", ".join(_ANALOG_ROLES))
            is_right = (
                type(value) is dict
                and all(role in _ANALOG_ROLES and pin in pins for role, pin in value.items())
                and all(type(pin) is int for pin in value.values())
                and len(set(value.values())) == len(value)
            )
        elif name == "spo2_coefficients":
            wanted = "a list of two or more numbers, lowest power first"
            is_right = type(value) is list and len(value) != 1
            is_right = is_right and all(type(part) in (int, float) for part in value)
        elif name == "swapped_leds":
            wanted, is_right = "true or false", type(value) is bool
        elif name == "ecg_rate_hz":
            wanted, is_right = "250 or 125", type(value) is int and value in (250, 125)
        else:
            wanted, is_right = "a number above 0", type(value) in (int, float) and value > 0
        if not is_right:
            raise ValueError("sensors.%s must be %s" % (name, wanted))
