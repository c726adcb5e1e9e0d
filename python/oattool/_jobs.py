"""The arguments that jobs have in common."""

import os
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from oattool import _native
from oattool._native import Edit
from oattool._problems import OattoolWarning
from oattool._records import Results
from oattool._reports import Patched

StrPath = str | os.PathLike[str]
Source = StrPath | bytes | bytearray


class Progress(NamedTuple):
    """How far a job is."""

    done: int
    total: int | None
    """None if that is not known yet."""
    unit: str
    """"files", "lines" of a log, or "bytes" of a ROM that has to be unpacked first."""


Watcher = Callable[[Progress], object]


def relay(progress: Watcher | None) -> Callable[[int, int | None, str], object] | None:
    """`progress` as the native module calls it."""
    return None if progress is None else lambda done, total, unit: progress(Progress(done, total, unit))


def paths_in(one_or_many: StrPath | Iterable[StrPath]) -> list[StrPath]:
    return [one_or_many] if isinstance(one_or_many, str | os.PathLike) else list(one_or_many)


def require_destination(output: StrPath | None, in_place: bool, dry_run: bool) -> None:
    """No job changes its input unless it is asked to in so many words."""
    if output is not None and in_place:
        raise TypeError("pass either an output or in_place=True, not both")
    if output is None and not in_place and not dry_run:
        raise TypeError("pass an output, in_place=True or dry_run=True")


def patch(
    firmware: _native.Firmware, edits: Sequence[Edit], progress: Watcher | None, **options: object
) -> tuple[Results[Patched], list[OattoolWarning]]:
    """Also gives every warning, of whichever file."""
    if not edits and options["edit_file"] is None and options["keep_checksum"] is None:
        raise TypeError("pass an Edit or an edit_file")
    files, others = firmware.patch({"edits": list(edits), **options}, relay(progress))
    results = Results((Patched(*file) for file in files), others)
    return results, [*others, *(warning for file in results for warning in file.warnings)]
