"""Published methods that are off by default; docs/accuracy.md says how each measures."""
