"""What the BLE channel costs: bytes on the virtual radio, and time and heap on a board."""

import json
from pathlib import Path

import pandas as pd

from beatwire.benchmarks.result import BenchResult, Figure
from beatwire.board.connect import BLE_PREFIX, repl_with_firmware
from beatwire.board.ram_loader import load_modules
from beatwire.firmware_sources import firmware_folder
from beatwire.link.capture import Capture
from beatwire.link.log.file import LogWriter
from beatwire.spec import ble as spec
from beatwire.synthetic.subject import synthetic_subject
from beatwire.virtual import rig
from beatwire.virtual.installed import install
from beatwire.virtual.process import VirtualBoard
from beatwire.virtual.radio.adapter import VirtualRadio

_SETTLE_S, _DURATION_S = 20.0, 60.0
_LOADS = ((23, False), (spec.MAX_MTU, False), (23, True), (spec.MAX_MTU, True))
_INSTRUCTIONS_PER_QEMU_US = 1000

_BEFORE_LOADING = """
import gc, sys
sys.modules["bluetooth"] = sys
gc.collect()
heap_bytes = gc.mem_alloc()
"""
_MEASURE = f"""
gc.collect()
heap_bytes = gc.mem_alloc() - heap_bytes
import json, struct, time
from beatwire_fw.ble.cipher import Cipher, Hmac
cipher, header = Cipher(Hmac(bytes(32)), b"board", bytes(33)), struct.pack("<IB", 1, 0)
def cost_us(action, *arguments):
    start = time.ticks_us()
    for _ in range(200):
        action(*arguments)
    return time.ticks_diff(time.ticks_us(), start) / 200
costs = {{}}
for size in 20, {spec.RECORD_DATA_BYTES}:
    data = b"a" * size
    costs["seal %d bytes" % size] = cost_us(cipher.seal, header, data)
    costs["open %d bytes" % size] = cost_us(cipher.open, cipher.seal(header, data))
print(json.dumps([sys.platform, heap_bytes, costs]))
"""


def run(data: Path, board: str) -> BenchResult:
    table = pd.DataFrame(_traffic(mtu, raw) for mtu, raw in _LOADS)
    figures = [
        Figure(f"notified, events only, MTU {row['MTU']}", row["notified bytes"], "bytes/s")
        for _, row in table[~table["raw samples"]].iterrows()
    ]
    notes = [
        "Traffic is a capture of the synthetic subject with every sensor, on the virtual radio."
    ]
    if board == "sim" or board.startswith(BLE_PREFIX):
        notes.append("For time and heap, give a board's serial port as --board.")
    else:
        figures += _costs(board)
    return BenchResult(figures, {"Traffic a second": table}, notes=notes)


def _traffic(mtu: int, raw: bool) -> dict[str, float]:
    notified: list[bytes] = []
    written: list[bytes] = []
    with VirtualBoard(stepped=True) as board, VirtualRadio(board, 0.05, mtu) as radio:

        def keep(packets: list[bytes], packet: bytes) -> list[bytes]:
            if _SETTLE_S <= radio.now_s() < _SETTLE_S + _DURATION_S:
                packets.append(packet)
            return [packet]

        radio.peripheral.tamper_notification = lambda packet: keep(notified, packet)
        radio.peripheral.tamper_write = lambda packet: keep(written, packet)
        rig.attach(board, synthetic_subject(seed=1, duration_s=_SETTLE_S + _DURATION_S))
        install(board, radio.settings)
        header = {"mode": "capture"}
        Capture(
            radio.connect, lambda: LogWriter(None, header, "w"), {}, raw, clocks=radio.clocks
        ).run(lambda _: radio.now_s() < _SETTLE_S + _DURATION_S)
    row: dict[str, float] = {"MTU": mtu, "raw samples": raw}
    for name, packets in ("notified", notified), ("written", written):
        row[f"{name} bytes"] = sum(map(len, packets)) / _DURATION_S
        row[f"{name} packets"] = len(packets) / _DURATION_S
        row[f"{name} records"] = sum(p[0] & spec.PACKET_FIRST for p in packets) / _DURATION_S
    return row


def _costs(board: str) -> list[Figure]:
    """The port is imported over a stand-in for `bluetooth`, so a board needs no radio for this."""
    with repl_with_firmware(board, ["beatwire_fw.spec"]) as repl:
        repl.run(_BEFORE_LOADING)
        load_modules(repl, firmware_folder(), ["beatwire_fw.ble.radio", "beatwire_fw.ble.port"])
        platform, heap_bytes, costs_us = json.loads(repl.run(_MEASURE, 120))
    scale, unit = (_INSTRUCTIONS_PER_QEMU_US, "instructions") if platform == "qemu" else (1, "us")
    figures = [Figure(name, cost_us * scale, unit) for name, cost_us in sorted(costs_us.items())]
    return [*figures, Figure("heap for the BLE code", heap_bytes / 1024, "KiB")]
