"""One file with DEX files, and those DEX files."""

import os
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain
from pathlib import Path

from oattool import _jobs, _native
from oattool._enums import Quality
from oattool._jobs import Source, StrPath
from oattool._native import Class, Edit, Method
from oattool._problems import OattoolWarning, warn_caller
from oattool._records import Failure, Report
from oattool._reports import Changed, Patched, Symbol, Verification


class Dex:
    """One DEX of an app, whether or not it is at hand."""

    index: int
    """Its position in the app."""
    location: str | None
    """Its path on the device, if an OAT file states that."""
    checksum: int | None
    """Its location checksum, if an OAT file states that."""

    def __init__(self, app: _native.App, index: int, record: tuple[str | None, int | None]) -> None:
        self._app, self.index = app, index
        self.location, self.checksum = record

    @cached_property
    def _original(self) -> tuple[bytes, str, list[OattoolWarning]]:
        return self._app.original(self.index)

    def read(self) -> bytes:
        """The DEX as it was before it was compiled. Warns if it is damaged or stays quickened."""
        contents, _, notes = self._original
        warn_caller(notes)
        return contents

    @property
    def quality(self) -> Quality:
        """How near to the original `read` comes."""
        return Quality(self._original[1])

    def classes(self) -> Iterator[Class]:
        """Its classes, each read when it is reached."""
        return (self._app.class_at(self.index, position) for position in range(self._app.class_count(self.index)))

    def methods(self) -> Iterator[Method]:
        """The methods of all its classes."""
        return chain.from_iterable(each.methods for each in self.classes())

    def __repr__(self) -> str:
        return f"<Dex {self.index} {self.location or self._app.path()}>"


class App:
    """An OAT file with its VDEX and APK; or a VDEX, Dalvik ODEX, APK, JAR or DEX.

    `source` is a path or the file's bytes. Companions are looked for where Android puts them, unless `vdex`,
    `apk` and `boot` name them. An app has its own copy of its files; `verify`, `diff` and `patch` read them anew.
    """

    def __init__(
        self,
        source: Source,
        *,
        vdex: Source | None = None,
        apk: Source | None = None,
        boot: StrPath | Iterable[StrPath] = (),
    ) -> None:
        firmware = _native.Firmware([source], vdex, apk, _jobs.paths_in(boot))
        self._open(firmware, firmware.paths()[0])

    @classmethod
    def _within(cls, firmware: _native.Firmware, path: StrPath) -> "App":
        app = cls.__new__(cls)
        app._open(firmware, path)
        return app

    def _open(self, firmware: _native.Firmware, path: StrPath) -> None:
        self._app, self._alone = firmware.app(path), firmware.only(path)
        self._header = self._app.header()

    @property
    def path(self) -> Path:
        """Where it is. For bytes, that is "memory"."""
        return self._app.path()

    @property
    def oat_version(self) -> int | None:
        """Such as 183. This and the other fields of the header are None unless it is an OAT file."""
        return self._header.get("version")

    @property
    def android(self) -> str | None:
        """The release that has its layout, such as "11"."""
        return self._header.get("android")

    @property
    def isa(self) -> str | None:
        """Its instruction set, such as "arm64"."""
        return self._header.get("isa")

    @property
    def checksum(self) -> int | None:
        """The checksum in its header."""
        return self._header.get("checksum")

    @property
    def is_boot(self) -> bool:
        """Whether it is an OAT file of a boot image."""
        return self._header.get("is_boot", False)

    @property
    def keys(self) -> dict[str, str]:
        """The keys in its header, such as "compiler-filter"."""
        return dict(self._header.get("keys", []))

    @property
    def warnings(self) -> list[OattoolWarning]:
        """What is odd about its files, such as a DEX that is not at hand."""
        return self._app.warnings()

    @cached_property
    def dex_files(self) -> tuple[Dex, ...]:
        """Its DEX files."""
        return tuple(Dex(self._app, index, record) for index, record in enumerate(self._app.records()))

    def classes(self) -> Iterator[Class]:
        """The classes of all its DEX files, each read when it is reached."""
        return chain.from_iterable(dex.classes() for dex in self.dex_files)

    def methods(self) -> Iterator[Method]:
        """The methods of all its classes."""
        return chain.from_iterable(dex.methods() for dex in self.dex_files)

    def find_class(self, name: str) -> Class:
        """The class of this name or id. Raises `NotFoundError`."""
        return self._app.find_class(name)

    def find_method(self, name: str) -> Method:
        """The method of this name or id. Raises `NotFoundError`, which lists the candidates."""
        return self._app.find_method(name)

    def symbolize(self, addresses: Iterable[int]) -> list[Symbol]:
        """What lies at each of these ELF addresses."""
        return [Symbol(line) for line in self._app.symbolize(list(addresses))]

    def verify(self, *, stock: bool = False) -> Verification:
        """Checks it, as `Firmware.verify` does."""
        report = Report(Verification, self._alone.verify(stock, None))
        warn_caller(report.warnings)
        if isinstance(entry := report[0], Failure):
            raise entry.error
        return entry

    def diff(self, newer: "App") -> Report[Changed]:
        """Compares its bytecode with that of `newer`. The report is empty if they are alike."""
        return Report(Changed, self._alone.diff(newer._alone, None))

    def patch(
        self,
        *edits: Edit,
        edit_file: StrPath | None = None,
        output: StrPath | None = None,
        in_place: bool = False,
        dry_run: bool = False,
        overwrite: bool = False,
        backup: bool = False,
        force: bool = False,
        follow_callers: bool = False,
        keep_checksum: bool | None = None,
    ) -> Patched:
        """Applies the edits of `edit_file` and then `edits`, and saves the result with its VDEX and image.

        All of them apply, or none. Each hazard is issued as an `EditWarning`, once the files are written; use
        `dry_run` to learn of them before. This object keeps showing the file as it was.
        """
        _jobs.require_destination(output, in_place, dry_run)
        (patched,), hazards = _jobs.patch(
            self._alone,
            edits,
            None,
            edit_file=edit_file,
            output=output,
            dry_run=dry_run,
            overwrite=overwrite,
            backup=backup,
            force=force,
            follow_callers=follow_callers,
            keep_checksum=keep_checksum,
        )
        warn_caller(hazards)
        return patched

    def __repr__(self) -> str:
        header = "" if self.oat_version is None else f" OAT {self.oat_version:03} {self.isa}"
        return f"<App {os.fspath(self.path)!r}{header}>"
