"""Files that one command writes and a stage reads: TOML, with a version."""

import json
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import ValidationInfo, model_validator

from streaming.errors import InputError
from streaming.settings import Table, beside_file, load_settings


class Stored(Table):
    """As the type of a setting, it is given as a path that counts from the configuration.

    A capture, which must stand alone, holds the file's table in place of the path.
    """

    VERSION: ClassVar[int] = 1

    version: int

    @classmethod
    def read(cls, path: object, info: ValidationInfo) -> Self:
        if isinstance(path, dict):
            return cls.model_validate(path)
        if not isinstance(path, str):
            raise ValueError(f"should be a file's path, not {path!r}")
        return load_settings(beside_file(Path(path), info), cls)

    def write(self, path: Path) -> None:
        lines = [f"{key} = {_toml(value)}\n" for key, value in self.model_dump().items()]
        try:
            with path.open("x") as file:
                file.writelines(lines)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; choose another --output") from None

    @model_validator(mode="before")
    @classmethod
    def _check_version(cls, table: Any) -> Any:
        if isinstance(table, dict) and table.get("version", cls.VERSION) != cls.VERSION:
            raise ValueError(
                f"the file has version {table['version']!r}, and this vitalgate reads "
                f"version {cls.VERSION}; make the file again"
            )
        return table


def _toml(value: object) -> str:
    """A number, or rows of numbers with one to a line."""
    if isinstance(value, tuple):
        return "[\n" + "".join(f"    {json.dumps(row)},\n" for row in value) + "]"
    return json.dumps(value)
