"""ESP32-S3, by the pins of the DevKitC-1. docs/hardware.md has the wiring table."""

from machine import ADC, I2C, SPI, Pin, Timer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def wiring(settings: dict) -> dict:
    # ESP-IDF frees a stuck bus by itself.
    i2c = I2C(0, sda=Pin(8), scl=Pin(9), freq=400000, timeout=10000)
    return {
        "options": settings.get("sensors", {}),
        "spi": SPI(1, baudrate=4000000, sck=Pin(12), mosi=Pin(11), miso=Pin(13)),
        "ecg_select": Pin(10, Pin.OUT, value=1),
        "open_lead_off": lambda: [Pin(pin, Pin.IN, Pin.PULL_DOWN) for pin in (15, 16)],
        "open_i2c": lambda: i2c,
        "wait_for_i2c": lambda: None,
        # The radio shares the second ADC, so these are all on the first.
        "analog_pins": (1, 2, 4, 5, 6, 7),
        "open_adc": _open_adc,
        "volts_per_count": 1e-6,
        "open_inputs": _open_inputs,
    }


def _open_adc(pin: int) -> "Callable[[], int]":
    return ADC(Pin(pin), atten=ADC.ATTN_11DB).read_uv  # type: ignore[attr-defined]


def _open_inputs(pins: dict) -> object:
    from beatwire_fw.drivers.timed_adc import TimedAdc

    return TimedAdc(pins, _open_adc, lambda number, hz, call: Timer(number, freq=hz, callback=call))
