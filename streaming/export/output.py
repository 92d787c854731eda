"""Files that appear whole or not at all."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from streaming.errors import InputError


@contextmanager
def new_files(paths: Sequence[Path], overwrite: bool) -> Iterator[list[BinaryIO]]:
    """They are written under hidden names, for their owner alone, and renamed at the end."""
    try:
        _require_free(paths, overwrite)
        with ExitStack() as stack:
            drafts, files = [], list[BinaryIO]()
            for path in paths:
                descriptor, name = tempfile.mkstemp(".part", f".{path.name[:40]}.", path.parent)
                drafts.append(Path(name))
                stack.callback(drafts[-1].unlink, missing_ok=True)
                files.append(stack.enter_context(os.fdopen(descriptor, "wb")))
            yield files
            for file in files:
                file.flush()
                os.fsync(file.fileno())
            _require_free(paths, overwrite)
            for draft, path in zip(drafts, paths, strict=True):
                draft.replace(path)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{paths[-1]}: cannot write it: {error.strerror}") from error


def _require_free(paths: Sequence[Path], overwrite: bool) -> None:
    for path in filter(os.path.lexists, reversed(paths)):
        if not path.is_file():
            raise InputError(f"{path}: is there, and is not a regular file; choose another name")
        if not overwrite:
            raise InputError(f"{path}: is already there; choose another name, or give --force")
