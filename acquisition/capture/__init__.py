"""A device's bytes, saved to a file and played back through its driver."""
