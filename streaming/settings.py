"""TOML settings files, checked against a model, with errors that a person can act on."""

import difflib
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo
from pydantic import model_validator as validator
from pydantic_core import ErrorDetails

from streaming.errors import InputError

MAX_FILE_BYTES = 1 << 20


class Table(BaseModel):
    """A TOML table that refuses unknown keys and suggests the one that was meant."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in table if isinstance(table, dict) else ():
            if key not in known:
                raise ValueError(f"unknown key {key!r}; {suggest(key, known)}")
        return table


def suggest(word: str, choices: list[str]) -> str:
    close = difflib.get_close_matches(word, choices, n=1)
    if close:
        return f"did you mean {close[0]!r}?"
    return f"use one of: {', '.join(choices)}" if choices else "remove it"


def beside_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    if "\0" in str(path):
        raise ValueError("a path cannot hold a NUL character")
    try:
        return folder / path.expanduser()
    except RuntimeError:
        raise ValueError(
            f"{path.parts[0]!r} names no user's home; write ~/ for your own, or give a full path"
        ) from None


RelativePath = Annotated[Path, AfterValidator(beside_file)]
"""A path that counts from the folder of the settings file."""

T = TypeVar("T", bound=Table)


def load_settings(path: Path, model: type[T]) -> T:
    """Read `path` as `model`. Validators find the file's folder in their context."""
    return check_settings(path, _read(path), model)


def check_settings(path: Path, table: object, model: type[T]) -> T:
    """Check a table that came from the file at `path`."""
    try:
        return model.model_validate(table, context={"folder": path.absolute().parent})
    except ValidationError as error:
        raise InputError("\n".join(f"{path}: {_explain(e)}" for e in error.errors())) from None


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"{path}: larger than 1 MiB; is this the right file?")
        return tomllib.loads(data.decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: not UTF-8 text; save it as UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}; correct that line") from None


def _explain(error: ErrorDetails) -> str:
    key = "".join(_key_parts(error["loc"])).lstrip(".")
    match error["type"]:
        case "missing":
            problem = "missing; add this key"
        case "value_error":
            problem = error["msg"].removeprefix("Value error, ")
        case "model_type":
            problem = f"should be a table, not {error['input']!r}"
        case "tuple_type" | "list_type" if isinstance(error["input"], dict):
            problem = f"should be a list of tables; write [[{key}]] with double brackets"
        case "tuple_type" | "list_type":
            problem = f"should be a list; write [{error['input']!r}]"
        case _:
            problem = f"{error['msg'].removeprefix('Input ')}, not {error['input']!r}"
    return f"{key}: {problem}" if key else problem


def _key_parts(location: tuple[int | str, ...]) -> Iterator[str]:
    for part in location:
        yield f"[{part + 1}]" if isinstance(part, int) else f".{part}"
