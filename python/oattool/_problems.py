"""Exceptions and warnings. The native module makes them through `error_of` and `warning_of`."""

import warnings
from collections.abc import Iterable
from pathlib import Path

from oattool._enums import Advice, ErrorKind, WarningKind

# The library's advice, in the words of this package's arguments.
_WORDS = {
    Advice.OVERWRITE: "pass overwrite=True to replace it",
    Advice.FORCE: "pass force=True to go on anyway",
    Advice.WRITE_COPY: "pass an output instead of in_place=True",
    Advice.WRITE_ELSEWHERE: "pass another output, or in_place=True",
    Advice.NAME_VDEX: "pass it as vdex=",
    Advice.NAME_ARCHIVE: "pass the right APK or JAR as apk=",
    Advice.NAME_BOOT_FILES: "pass this build's boot files as boot=",
    Advice.NAME_DEVICE: "pass the device's as boot= or like=",
    Advice.KEEP_CHECKSUM: "keep_checksum=True does the former",
    Advice.EXTRACT: "Firmware.extract_dex may still recover its DEX",
    Advice.FOLLOW_CALLERS: "follow_callers=True clears them",
    Advice.EDIT_BYTECODE: "Edit.returns and Edit.replace_dex change the bytecode",
    Advice.PATCH_FIRMWARE: "Firmware.patch edits every copy",
    Advice.CHOOSE_ARCHIVE: "patch one App, or choose with `in` in an edit file",
    Advice.MATCH_LIBRARIES: "if the library's classes have not changed, Edit.match_libraries mends that",
    Advice.DROP_SIGNING_BLOCK: "pass drop_signing_block=True, and its JAR signature serves",
    Advice.SIGN_ANEW: "it has no JAR signature, so sign it anew with the key that it had",
}


def _describe(message: str, path: Path | None, advice: Advice | None) -> str:
    text = message if path is None else f"{path}: {message}"
    return f"{text}; {_WORDS[advice]}" if advice in _WORDS else text


class Error(Exception):
    """Why something could not be done. Every exception about a file is one of these."""

    kind: ErrorKind
    message: str
    """What is wrong, without the path."""
    path: Path | None
    """The file that was being worked on."""
    offset: int | None
    """Where in the damaged file, or in its DEX, the fault lies."""
    advice: Advice | None

    def __str__(self) -> str:
        return _describe(self.message, self.path, self.advice)


class FormatError(Error, ValueError):
    """A file is of another kind or an unknown version, is damaged, or is past a limit."""


class MismatchError(Error, ValueError):
    """Two files do not belong together."""


class NotFoundError(Error, LookupError):
    """A name fits nothing or several things, or a file that the answer needs is not at hand."""


class RefusedError(Error, ValueError):
    """An edit or an argument makes no sense, is risky, or cannot be had for this file."""


class FileError(Error, OSError):
    """The system cannot read or write a file, or one is in the way."""


_CLASSES: dict[ErrorKind, type[Error]] = {
    ErrorKind.WRONG_FORMAT: FormatError,
    ErrorKind.UNKNOWN_VERSION: FormatError,
    ErrorKind.TRUNCATED: FormatError,
    ErrorKind.DAMAGED: FormatError,
    ErrorKind.LIMIT_EXCEEDED: FormatError,
    ErrorKind.MISMATCH: MismatchError,
    ErrorKind.MISSING_COMPANION: NotFoundError,
    ErrorKind.NOT_FOUND: NotFoundError,
    ErrorKind.AMBIGUOUS: NotFoundError,
    ErrorKind.IO: FileError,
    ErrorKind.EXISTS: FileError,
}


def error_of(kind: str, message: str, path: Path | None, offset: int | None, advice: str | None) -> Error:
    error = _CLASSES.get(ErrorKind(kind), RefusedError)(message)
    error.kind, error.message, error.path, error.offset = ErrorKind(kind), message, path, offset
    error.advice = None if advice is None else Advice(advice)
    return error


class OattoolWarning(UserWarning):
    """What you should know of work that was done all the same."""

    kind: WarningKind
    message: str
    """What to know, without the path."""
    path: Path | None
    advice: Advice | None

    def __str__(self) -> str:
        return _describe(self.message, self.path, self.advice)


class EditWarning(OattoolWarning):
    """A hazard of a file that was written: ART may crash on it or ignore it, or an edit may have no effect."""


_HAZARDS = {
    WarningKind.CRASH,
    WarningKind.IGNORED,
    WarningKind.UNFIT_CODE,
    WarningKind.STALE_CODE,
    WarningKind.STALE_IMAGE,
    WarningKind.BOOT_CHECKSUM,
    WarningKind.CALLERS,
    WarningKind.BYTECODE,
    WarningKind.LOSS,
}


def warning_of(kind: str, message: str, path: Path | None, advice: str | None) -> OattoolWarning:
    warning = (EditWarning if WarningKind(kind) in _HAZARDS else OattoolWarning)(message)
    warning.kind, warning.message, warning.path = WarningKind(kind), message, path
    warning.advice = None if advice is None else Advice(advice)
    return warning


# Tracebacks and pickles then have the public names.
for _each in (Error, *set(_CLASSES.values()), RefusedError, OattoolWarning, EditWarning):
    _each.__module__ = "oattool"


def warn_caller(all_of_them: Iterable[OattoolWarning]) -> None:
    """Issues each warning at the line that called the public function which calls this."""
    for warning in all_of_them:
        warnings.warn(warning, stacklevel=3)
