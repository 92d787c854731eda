"""The former place of `acquisition.choices`."""

from acquisition.choices import choose_options

__all__ = ["choose_options"]
