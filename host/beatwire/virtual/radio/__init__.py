"""BLE between bleak and a virtual board. It needs Bumble."""
