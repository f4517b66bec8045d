"""This computer's Bluetooth, through bleak, for callers that are not asynchronous."""

import asyncio
import threading
import time
from collections.abc import Callable, Coroutine, Iterable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

from bleak import AdvertisementData, BleakClient, BleakScanner, BLEDevice

from beatwire.link.transport import POLL_S, LinkLostError
from beatwire.spec.ble import SERVICE_UUID

_T = TypeVar("_T")
Sighting = tuple[BLEDevice, AdvertisementData]
_OPERATION_S = 10.0
_CONNECT_S = 30.0


class Adapter:
    """bleak runs on a thread of its own, out of reach of Ctrl-C and of a notebook's event loop.

    The options go to BleakScanner and BleakClient.
    """

    def __init__(self) -> None:
        self.scanner_options: dict[str, Any] = {}
        self.client_options: dict[str, Any] = {}
        self.proved_names: set[str] = set()
        self.loop = asyncio.new_event_loop()
        self.thread = threading.Thread(target=self.loop.run_forever, name="ble", daemon=True)
        self.thread.start()

    def now_s(self) -> float:
        return time.monotonic()

    def wait(self, event: threading.Event) -> None:
        """Until `event` is set, or for about `POLL_S`."""
        event.wait(POLL_S)

    def run(
        self, work: Coroutine[Any, Any, _T], failure: str, timeout_s: float = _OPERATION_S
    ) -> _T:
        """Raises LinkLostError with `failure`, in which `{}` stands for the cause."""
        done = threading.Event()
        future = asyncio.run_coroutine_threadsafe(work, self.loop)
        future.add_done_callback(lambda _: done.set())
        deadline_s = self.now_s() + timeout_s
        try:
            while not done.is_set() and self.now_s() < deadline_s:
                self.wait(done)
        finally:
            future.cancel()
        if future.cancelled():
            raise LinkLostError(failure.replace("{}", "no answer came"))
        try:
            return future.result()
        except Exception as error:
            # Each system's Bluetooth has exceptions of its own, and bleak lets them through.
            texts = (part for part in error.args if isinstance(part, str))
            cause = " ".join(" ".join(texts).split()).rstrip(".") or type(error).__name__
            raise LinkLostError(failure.replace("{}", cause)) from error

    def scan(
        self, timeout_s: float, is_wanted: Callable[[Sighting], bool] = lambda _: False
    ) -> list[Sighting]:
        """The boards that advertise within `timeout_s`, or until a wanted one does."""
        seen: dict[str, Sighting] = {}
        found = threading.Event()

        def note(device: BLEDevice, advertisement: AdvertisementData) -> None:
            # The name comes in the scan response, which may follow later.
            if advertisement.local_name or device.address not in seen:
                seen[device.address] = device, advertisement
            if is_wanted((device, advertisement)):
                found.set()

        async def start() -> BleakScanner:
            scanner = BleakScanner(note, [SERVICE_UUID], **self.scanner_options)
            await scanner.start()
            return scanner

        scanner = self.run(
            start(), "cannot use Bluetooth ({}); turn it on and let this program use it, or use USB"
        )
        try:
            deadline_s = self.now_s() + timeout_s
            while not found.is_set() and self.now_s() < deadline_s:
                self.wait(found)
        finally:
            with suppress(LinkLostError):
                self.run(scanner.stop(), "{}")
        return list(seen.copy().values())

    def open_client(
        self, device: BLEDevice, on_lost: Callable[[], None], services: Iterable[str] | None = None
    ) -> BleakClient:
        async def connect() -> BleakClient:
            client = BleakClient(device, lambda _: on_lost(), services, **self.client_options)
            await client.connect()
            return client

        failure = f"cannot connect to {device.address} ({{}}); bring the board closer"
        return self.run(connect(), failure, _CONNECT_S)


@cache
def system_adapter() -> Adapter:
    return Adapter()
