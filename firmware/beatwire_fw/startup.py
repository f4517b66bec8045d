"""What an installed board does from power-on. Its imports are late: see `start_radio`."""

import gc
import json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from beatwire_fw.ble.radio import Radio

SETTINGS_PATH = "beatwire.json"
# A test may put a stand-in here.
Sensors: "Any" = None


def main() -> None:
    global Sensors
    settings = _read_settings()
    radio = start_radio(settings)
    # Frequent collections pack what stays, and every hole in it would slow allocation all night.
    gc.threshold(4096)
    from beatwire_fw.live import Live
    from beatwire_fw.supervisor import Supervisor

    if not Sensors:
        from beatwire_fw.sensing.sensors import Sensors
    live = Live(settings, lambda events, meter: Sensors(_wiring(settings), events, meter))
    if radio and radio.heart_rate:
        live.events.on_beat = radio.heart_rate.add_beat
    gc.threshold(-1)
    Supervisor(live, radio).run()


def start_radio(settings: dict) -> "Radio | None":
    """Comes first: on the ESP32, a heap that has grown has taken the memory that BLE needs.

    Sensing goes on without a radio that cannot start.
    """
    if not settings.get("key"):
        return None
    try:
        import bluetooth  # noqa: F401
    except ImportError:
        return None
    from beatwire_fw.ble.radio import Radio

    try:
        return Radio(settings)
    except (OSError, ValueError) as error:
        print("BLE is off:", repr(error))
        return None


def survey_sensors(settings: dict) -> dict:
    """What a board with these settings would sense. Raises ValueError for a wrong setting."""
    from beatwire_fw.events import Events
    from beatwire_fw.link.outbox import Outbox
    from beatwire_fw.meter import Meter
    from beatwire_fw.sensing.options import check
    from beatwire_fw.sensing.sensors import Sensors

    wiring = _wiring(settings)
    check(wiring)
    sensors = Sensors(wiring, Events(0, Outbox()), Meter())
    try:
        sensors.start({})
        return sensors.describe()
    finally:
        sensors.pause()


def _read_settings() -> dict:
    """Apart from `main`, whose frame would hold the closed file and its kilobyte for ever."""
    with open(SETTINGS_PATH) as file:
        return json.load(file)


def _wiring(settings: dict) -> dict:
    profile = __import__("beatwire_fw.boards." + settings["profile"], None, None, ("wiring",))
    return profile.wiring(settings)
