"""Signal processing: arrays in, arrays out, with no I/O and no clock."""
