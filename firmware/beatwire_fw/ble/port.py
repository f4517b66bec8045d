"""The radio as a port of the link. It serves one central at a time."""

from time import ticks_diff, ticks_ms, ticks_us

from beatwire_fw.ble.central import Central
from beatwire_fw.ble.channel import Channel
from beatwire_fw.ble.cipher import Hmac
from beatwire_fw.spec import ble as spec

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beatwire_fw.ble.radio import Connection, Radio

_READY_BYTES = 768
# Replies are written without asking for room. Past this they are dropped, and the host asks again.
_WAITING_BYTES = 2048


class BlePort:
    def __init__(self, radio: "Radio") -> None:
        self._radio = radio
        self._key = Hmac(radio.key)
        self._central: Central | None = None
        self._channel_count = 0
        self._refused = b""
        self._refused_ms = ticks_ms()

    def ready(self) -> bool:
        return self._has_room(_READY_BYTES)

    def write(self, data: bytes) -> None:
        central = self._central
        if central and self._has_room(_WAITING_BYTES):
            central.channel.waiting += data

    def read(self) -> bytes:
        """Also does the radio's chores, so it has to be called at every step while that is busy."""
        radio = self._radio
        # It is cleared before anything is looked at, because the callback may set it at any time.
        radio.is_busy = False
        if radio.should_advertise:
            radio.advertise()
        if self._refused and ticks_diff(ticks_ms(), self._refused_ms) > spec.REFUSAL_MS:
            self._refused = b""
        connection = radio.connection
        data = self._serve(connection) if connection else b""
        if self._refused or (connection and (connection.inbox or not connection.is_gone)):
            radio.is_busy = True
        return data

    def new_channel(self) -> Channel:
        self._channel_count += 1
        serial = repr((self._radio.boot, self._channel_count, ticks_us()))
        return Channel(self._key, serial.encode())

    def _serve(self, connection: "Connection") -> bytes:
        central, heart_rate = self._central, self._radio.heart_rate
        if not central or central.connection is not connection:
            stay_ms = spec.LISTENER_MS if heart_rate else spec.PATIENCE_MS
            stay_ms = 0 if connection.address == self._refused else stay_ms
            central = self._central = Central(connection, self.new_channel(), stay_ms)
            if heart_rate:
                heart_rate.forget()
        # A host's last acknowledgement may still wait here after it has gone.
        has_news = bool(connection.inbox)
        data = central.receive() if has_news else b""
        if connection.is_gone:
            return data
        if not central.is_welcome():
            self._dismiss(central)
            return data
        if has_news or central.unsent or central.channel.waiting:
            central.transmit(self._notify, self._radio.mtu)
        if heart_rate:
            heart_rate.publish()
        return data

    def _has_room(self, limit_bytes: int) -> bool:
        central = self._central
        if not central or central.connection.is_gone or not central.channel.is_proved:
            return False
        return len(central.channel.waiting) < limit_bytes

    def _notify(self, handle: int, packet: bytes) -> bool:
        """NimBLE raises when its buffers are full. BTstack queues on the heap instead, without
        limit, so there only the channel's window holds the board back."""
        try:
            self._radio.ble.gatts_notify(handle, self._radio.to_host, packet)
        except OSError:
            return False
        return True

    def _dismiss(self, central: Central) -> None:
        connection = central.connection
        if not central.channel.is_proved and connection.address != self._refused:
            self._refused, self._refused_ms = connection.address, ticks_ms()
        try:
            if not self._radio.ble.gap_disconnect(connection.handle):
                self._radio.part()
        except OSError:
            # The disconnection is under way, or the next step asks again.
            pass
