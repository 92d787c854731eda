"""Published methods that are off by default; docs/methods.md says how each measures."""
