"""bleak back ends over a Bumble device, in place of the operating system's Bluetooth."""

from typing import Any

from bleak import AdvertisementData, BleakError, BLEDevice
from bleak.assigned_numbers import gatt_char_props_to_strs
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient, NotifyCallback
from bleak.backends.scanner import AdvertisementDataCallback, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.uuids import normalize_uuid_str
from bumble.core import UUID, AdvertisingData
from bumble.device import Advertisement, Device, Peer

from beatwire.spec.ble import ATT_HEADER_BYTES

_UUID_LISTS = (
    AdvertisingData.COMPLETE_LIST_OF_16_BIT_SERVICE_CLASS_UUIDS,
    AdvertisingData.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS,
)


def _text(uuid: UUID) -> str:
    return normalize_uuid_str(uuid.to_hex_str("-"))


class Scanner(BaseBleakScanner):
    def __init__(
        self,
        detection_callback: AdvertisementDataCallback | None,
        service_uuids: list[str] | None,
        _scanning_mode: str,
        *,
        central: Device,
        **_: Any,
    ) -> None:
        super().__init__(detection_callback, service_uuids)
        self._central = central

    async def start(self) -> None:
        self._central.on(Device.EVENT_ADVERTISEMENT, self._on_advertisement)
        await self._central.start_scanning()

    async def stop(self) -> None:
        self._central.remove_listener(Device.EVENT_ADVERTISEMENT, self._on_advertisement)
        await self._central.stop_scanning()

    def _on_advertisement(self, heard: Advertisement) -> None:
        fields: Any = heard.data
        uuids = [_text(uuid) for kind in _UUID_LISTS for uuid in fields.get(kind) or []]
        if self.is_allowed_uuid(uuids):
            name, address = fields.get(AdvertisingData.COMPLETE_LOCAL_NAME), str(heard.address)
            data = AdvertisementData(name, {}, {}, uuids, None, heard.rssi, ())
            device = self.create_or_update_device(address, address, name, heard.address, data)
            self.call_detection_callbacks(device, data)


class Client(BaseBleakClient):
    """Asks for `mtu` on connecting, as the systems do."""

    def __init__(self, device: BLEDevice, *, central: Device, mtu: int, **options: Any) -> None:
        super().__init__(device, **options)
        self._central, self._wanted_mtu = central, mtu
        self._peer: Peer | None = None

    @property
    def is_connected(self) -> bool:
        return self._peer is not None

    @property
    def mtu_size(self) -> int:
        return self._connected().connection.att_mtu

    async def connect(self, pair: bool, **_: Any) -> None:
        connection = await self._central.connect(self.address)
        connection.on(connection.EVENT_DISCONNECTION, self._on_disconnection)
        peer = self._peer = Peer(connection)
        if self._wanted_mtu != connection.att_mtu:
            await peer.request_mtu(self._wanted_mtu)
        self.services = BleakGATTServiceCollection()
        for found in await peer.discover_services():
            service = BleakGATTService(found, found.handle, _text(found.uuid))
            self.services.add_service(service)
            for proxy in await found.discover_characteristics():
                characteristic = BleakGATTCharacteristic(
                    proxy,
                    proxy.handle,
                    _text(proxy.uuid),
                    list(gatt_char_props_to_strs(proxy.properties)),
                    lambda: connection.att_mtu - ATT_HEADER_BYTES,
                    service,
                )
                self.services.add_characteristic(characteristic)

    async def disconnect(self) -> None:
        if self._peer:
            await self._peer.connection.disconnect()

    async def read_gatt_char(self, characteristic: BleakGATTCharacteristic, **_: Any) -> bytearray:
        return bytearray(await self._connected().read_value(characteristic.obj))

    async def write_gatt_char(
        self, characteristic: BleakGATTCharacteristic, data: Any, response: bool
    ) -> None:
        if not response and len(data) > characteristic.max_write_without_response_size:
            raise BleakError("the write is longer than the MTU allows")
        await self._connected().write_value(characteristic.obj, bytes(data), response)

    async def start_notify(
        self, characteristic: BleakGATTCharacteristic, callback: NotifyCallback, **_: Any
    ) -> None:
        await self._connected().subscribe(characteristic.obj, lambda v: callback(bytearray(v)))

    async def stop_notify(self, characteristic: BleakGATTCharacteristic) -> None:
        await self._connected().unsubscribe(characteristic.obj)

    async def _refuse(self, *_: Any, **__: Any) -> Any:
        raise BleakError("the virtual radio has no pairing and no descriptors")

    pair = unpair = read_gatt_descriptor = write_gatt_descriptor = _refuse

    def _connected(self) -> Peer:
        if not self._peer:
            raise BleakError("not connected")
        return self._peer

    def _on_disconnection(self, _reason: int) -> None:
        self._peer = None
        if self._disconnected_callback:
            self._disconnected_callback()
