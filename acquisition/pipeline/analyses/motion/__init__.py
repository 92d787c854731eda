"""The analyses of acceleration."""

ANALYSES = ()
