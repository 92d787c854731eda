"""Alarms: `rules` say what is wrong, within a bed's `limits`, and the `panel` keeps their state."""
