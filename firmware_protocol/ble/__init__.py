"""The wire formats of BLE devices that are on sale. Decoders raise `fields.MalformedError`."""
