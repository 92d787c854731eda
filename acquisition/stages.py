"""Optional stages, which the configuration switches on per signal; docs/stages.md lists them.

A stage is a module of `acquisition.analyses.stages` that defines `STAGE`, and has a line in
`STAGES`. The module is imported only when a configuration names it.
"""

from importlib import import_module
from typing import Any

from pydantic import create_model

from streaming.settings import Table, suggest

STAGES: dict[str, tuple[str, ...]] = {
    # A stage's name, which is also its module's, and the signals that it works on.
    "restoration": ("ecg", "abdominal"),
    "smoothing": ("ecg", "ppg", "abdominal", "accel"),
    "mask": ("ecg", "abdominal"),
    "cross_channels": ("abdominal",),
    "detector": ("ecg",),
    "pulse_classes": ("ppg",),
    "pressure": ("ppg",),
    "vibration": ("accel",),
    "rhythm_features": ("ecg",),
}
"""Stages take effect in this order, whatever their order in the configuration."""


class Stage(Table):
    """A stage's settings. An analysis finds them with `context.options.stage(TheStage)`."""

    @property
    def name(self) -> str:
        """As in the configuration, and in `STAGES`."""
        return type(self).__module__.rpartition(".")[2]


def read_stages(kind: str, tables: object, context: Any = None) -> tuple[Stage, ...]:
    """Check a signal's `stages` table, which holds a table of settings for each stage."""
    if not isinstance(tables, dict):
        raise ValueError(f"should hold a table for each stage, as in [device.{kind}.stages.NAME]")
    offered = [name for name, kinds in STAGES.items() if kind in kinds]
    for name in tables:
        if name not in STAGES:
            raise ValueError(f"unknown stage {name!r}; {suggest(name, offered)}")
        if name not in offered:
            raise ValueError(f"{name!r} works on {' and '.join(STAGES[name])}, not on {kind}")
    fields: dict[str, Any] = {
        name: (import_module(f"acquisition.analyses.stages.{name}").STAGE, ...)
        for name in offered
        if name in tables
    }
    checked = create_model("Stages", **fields).model_validate(tables, context=context)
    return tuple(getattr(checked, name) for name in fields)
