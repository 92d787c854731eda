"""The analyses of abdominal leads."""

ANALYSES = ()
