"""The analyses of the PPG."""

ANALYSES = ()
