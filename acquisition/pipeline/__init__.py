"""From frames and times to messages. Synchronous, with no I/O and no clock of its own."""
