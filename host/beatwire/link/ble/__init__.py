"""The link to a board over BLE."""
