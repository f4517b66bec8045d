"""Raspberry Pi Pico 2 W. docs/hardware.md has the wiring table."""

from time import sleep_us

from machine import ADC, I2C, SPI, Pin

from beatwire_fw.drivers.background_i2c import BackgroundI2c


def wiring(settings: dict) -> dict:
    i2c = BackgroundI2c()
    return {
        "options": settings.get("sensors", {}),
        "spi": SPI(0, baudrate=8000000, sck=Pin(18), mosi=Pin(19), miso=Pin(16)),
        "ecg_select": Pin(17, Pin.OUT, value=1),
        "open_lead_off": lambda: [Pin(pin, Pin.IN, Pin.PULL_DOWN) for pin in (20, 21)],
        "open_i2c": lambda: i2c.use(_open_i2c()),
        "wait_for_i2c": i2c.wait,
        "analog_pins": (26, 27, 28),
        "open_adc": lambda pin: ADC(Pin(pin)).read_u16,
        "volts_per_count": 3.3 / 65535,
        "open_inputs": _open_inputs,
    }


def _open_inputs(pins: dict) -> object:
    from beatwire_fw.drivers.scanned_adc import ScannedAdc

    return ScannedAdc(pins)


def _open_i2c() -> I2C:
    # A chip that was cut off within a byte holds SDA low until it is clocked to the byte's end.
    clock = Pin(5, Pin.OPEN_DRAIN, value=1)
    for edge in range(18):
        clock(edge & 1)
        sleep_us(5)
    return I2C(0, sda=Pin(4), scl=clock, freq=400000, timeout=10000)
