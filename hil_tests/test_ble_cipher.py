"""The board's cipher, on the board's own SHA-256 and integers."""

import hmac
import json
from pathlib import Path

from beatwire.board.script import run_script
from beatwire.link.ble.channel import Cipher, accept
from beatwire.spec import ble as spec

VECTORS = json.loads((Path(__file__).parents[1] / "shared_specs/ble_vectors.json").read_text())
KEY, GREETING, ANSWER = (bytes.fromhex(VECTORS[name]) for name in ("key", "greeting", "answer"))
NONCES = GREETING + ANSWER[1 : 1 + spec.NONCE_BYTES]
PRELUDE = f"""
from struct import pack
from beatwire_fw.ble.cipher import Cipher, Hmac
key, nonces = Hmac({KEY!r}), {NONCES!r}
"""


def test_both_ends_give_the_golden_vectors(board):
    number, taken, data = VECTORS["number"], VECTORS["taken"], VECTORS["data"].encode()
    records = [VECTORS["from_host"], VECTORS["from_board"]]
    printed = run_script(
        f"""{PRELUDE}
print(key.digest(b"any message").hex())
for sender in b"host", b"board":
    print(Cipher(key, sender, nonces).seal(pack("<IB", {number}, {taken}), {data!r}).hex())
""",
        board,
    )
    assert printed.split() == [hmac.digest(KEY, b"any message", "sha256").hex(), *records]
    for sender, record in zip((b"host", b"board"), records, strict=True):
        assert Cipher(KEY, sender, NONCES).seal(number, taken, data).hex() == record
    assert accept(GREETING, ANSWER, [KEY]).take(bytes.fromhex(records[1])) == data


def test_every_length_is_sealed_and_every_flipped_bit_refused(board):
    host = Cipher(KEY, b"board", NONCES)
    printed = run_script(
        f"""{PRELUDE}
cipher = Cipher(key, b"board", nonces)
for size in range({spec.RECORD_DATA_BYTES + 1}):
    data = bytes([size % 2 * 255]) * size
    record = cipher.seal(pack("<IB", {spec.LAST_RECORD} - size, size), data)
    print(record.hex(), cipher.open(record) == data)
record, accepted = cipher.seal(pack("<IB", 1, 0), b"data"), 0
for bit in range(8 * len(record)):
    damaged = bytearray(record)
    damaged[bit // 8] ^= 1 << bit % 8
    accepted += cipher.open(bytes(damaged)) is not None
print(accepted)
""",
        board,
    )
    expected = [
        host.seal(spec.LAST_RECORD - size, size, bytes([size % 2 * 255]) * size).hex() + " True"
        for size in range(spec.RECORD_DATA_BYTES + 1)
    ]
    assert printed.splitlines() == [*expected, "0"]
