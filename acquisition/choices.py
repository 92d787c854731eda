"""The pipeline's options and the alarms' limits for analysing a recording."""

import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast, get_args

from acquisition.alarms.limits import Bed
from acquisition.frames import KINDS
from acquisition.options import Options
from acquisition.stages import STAGES
from dsp_ext.motion.sites import Worn
from streaming.errors import InputError
from streaming.settings import check_settings

_ORIGIN = Path("--stage")


def choose_options(
    config: Path | None,
    device: str | None,
    stages: Sequence[str],
    mains_hz: float | None = None,
    worn: str | None = None,
) -> Options:
    """A stage named in `stages` replaces the configuration's table for that stage."""
    if device is not None and config is None:
        raise InputError("--device chooses among the devices of --config; give that too")
    if mains_hz not in (None, 50, 60):
        raise InputError(f"--mains is 50 or 60, not {mains_hz}")
    if worn not in (None, *get_args(Worn)):
        raise InputError(f"--worn is one of {', '.join(get_args(Worn))}, not {worn!r}")
    options = Options() if config is None else _configured(config, device)[0]
    signals = dict(options.signals)
    for kind, tables in _stage_tables([stages] if isinstance(stages, str) else stages).items():
        usual = signals[kind]
        chosen = check_settings(_ORIGIN, {"stages": tables}, type(usual)).stages
        by_name = {stage.name: stage for stage in (*usual.stages, *chosen)}
        ordered = tuple(by_name[name] for name in STAGES if name in by_name)
        signals[kind] = usual.model_copy(update={"stages": ordered})
    mains_hz, site = mains_hz or options.mains_hz, cast(Worn | None, worn) or options.worn
    return replace(options, signals=signals, mains_hz=mains_hz, worn=site, raw=False)


def choose_bed(config: Path | None, device: str | None) -> Bed:
    return Bed() if config is None else _configured(config, device)[1]


def _configured(path: Path, device_id: str | None) -> tuple[Options, Bed]:
    from acquisition.config import load_config

    config = load_config(path)
    device = config.device(device_id)
    return config.options(device), config.bed(device.bed)


def _stage_tables(choices: Sequence[str]) -> dict[str, dict[str, dict[str, Any]]]:
    tables: dict[str, dict[str, dict[str, Any]]] = {}
    for choice in choices:
        path, equals, value = choice.partition("=")
        kind, *names = path.strip().split(".")
        if kind not in KINDS or len(names) != (2 if equals else 1):
            raise InputError(
                f"--stage {choice!r}: write KIND.NAME or KIND.NAME.KEY=VALUE, "
                f"with KIND one of {', '.join(KINDS)}"
            )
        table = tables.setdefault(kind, {}).setdefault(names[0], {})
        if equals:
            table[names[1]] = _value(value)
    return tables


def _value(text: str) -> object:
    """A TOML value, or else the text itself, which spares a path its quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text
