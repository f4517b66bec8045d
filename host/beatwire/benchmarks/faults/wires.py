"""The two links that the campaign runs over."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from random import Random
from typing import TYPE_CHECKING

from beatwire.benchmarks.faults.campaign import BEAT_PERIOD_S, SMALL_STORE, Wire
from beatwire.benchmarks.faults.noise import DAMAGE
from beatwire.link.transport import Transport
from beatwire.virtual.installed import SteppedLink, install
from beatwire.virtual.process import VirtualBoard
from beatwire.virtual.scripted import SCRIPTED_MAIN, scripted_board

if TYPE_CHECKING:
    from beatwire.virtual.radio.adapter import VirtualRadio

_STEP_S = 0.2


class _SerialWire:
    def __init__(self, board: VirtualBoard) -> None:
        self._serial = board.serial
        self._link = SteppedLink(board, _STEP_S)
        self.clocks = self._link.clocks
        self.extra_faults: Mapping[str, Callable[[], None]] = {}

    def connect(self) -> Transport:
        return self._link

    def drop(self) -> None:
        self._serial.read(self._serial.in_waiting)


class _BleWire:
    """Its own faults strike the encrypted packets; the others strike the frames inside them."""

    def __init__(self, radio: "VirtualRadio", seed: int) -> None:
        self._radio = radio
        self._random = Random(seed)
        self.clocks = radio.clocks
        self.extra_faults: Mapping[str, Callable[[], None]] = {
            "damaged notification": partial(self._damage_next, "tamper_notification"),
            "damaged write": partial(self._damage_next, "tamper_write"),
            "congestion": self._congest,
        }

    def connect(self) -> Transport:
        return self._radio.connect()

    def drop(self) -> None:
        self._radio.drop_connection()

    def _damage_next(self, hook: str) -> None:
        peripheral = self._radio.peripheral
        before = getattr(peripheral, hook)

        def damage_once(packet: bytes) -> list[bytes]:
            setattr(peripheral, hook, before)
            changed = DAMAGE["bit flip"](packet, self._random)
            return self._random.choice([[], [packet, packet], [packet[:-1]], [changed]])

        setattr(peripheral, hook, damage_once)

    def _congest(self) -> None:
        self._radio.peripheral.is_congested = True
        self._radio.sleep(self._random.uniform(0.5, 5))
        self._radio.peripheral.is_congested = False


@contextmanager
def over_ble(seed: int) -> Iterator[tuple[VirtualBoard, Wire]]:
    """The seed also picks the MTU, and which of MicroPython's two BLE stacks is modelled."""
    from beatwire.virtual.radio.adapter import VirtualRadio

    mtu = (23, 185, 517)[seed % 3]
    with (
        scripted_board(BEAT_PERIOD_S) as board,
        VirtualRadio(board, _STEP_S, mtu, "nimble" if seed % 2 else "btstack") as radio,
    ):
        install(board, SMALL_STORE | radio.settings, SCRIPTED_MAIN)
        yield board, _BleWire(radio, seed)


@contextmanager
def over_serial(_seed: int) -> Iterator[tuple[VirtualBoard, Wire]]:
    with scripted_board(BEAT_PERIOD_S, SMALL_STORE) as board:
        yield board, _SerialWire(board)
