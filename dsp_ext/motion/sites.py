"""Where on the body a sensor is worn."""

from collections.abc import Collection
from typing import Literal

Worn = Literal["chest", "waist", "abdomen", "back", "head", "wrist", "arm", "finger", "leg"]

_TRUNK = ("chest", "waist", "abdomen", "back", "head")
"""The head lies down and falls with the trunk."""


def is_on_limb(worn: Worn | None, kinds: Collection[str]) -> bool:
    """Where nobody says, a device with a PPG and no ECG is taken for a band or a ring."""
    if worn is None:
        return "ppg" in kinds and not {"ecg", "abdominal"} & set(kinds)
    return worn not in _TRUNK
