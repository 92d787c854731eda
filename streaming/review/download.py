"""A selection as one file for the browser to save."""

import zipfile
from collections.abc import Callable
from pathlib import Path

from streaming.export import export_to
from streaming.export.output import new_files
from streaming.recordings.journal import Annotated
from streaming.recordings.journal.source import Progress


def write_download(path: Path, read: Callable[[Progress], Annotated], progress: Progress) -> Path:
    """The ending of `path` chooses the format. One that has several files is zipped."""
    writer = export_to(path)
    with new_files(writer.paths, overwrite=False) as files:
        for share in writer.write(read(progress), files):
            progress(share)
    if len(writer.paths) == 1:
        return path
    with zipfile.ZipFile(path.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as z:
        for part in writer.paths:
            z.write(part, part.name)
            part.unlink()
    return path.with_suffix(".zip")
