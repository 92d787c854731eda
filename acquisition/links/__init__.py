"""Bytes to and from a device, over serial or BLE."""
