"""A firmware, and the jobs over it."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from oattool import _jobs, _native
from oattool._app import App
from oattool._enums import ErrorKind, WarningKind
from oattool._jobs import Source, StrPath, Watcher, relay
from oattool._native import Edit
from oattool._problems import Error, error_of, warn_caller, warning_of
from oattool._records import Report, Results
from oattool._reports import Changed, DeodexReport, Extracted, Frame, Hit, Patched, Rom, Verification


class Firmware:
    """A folder, a ROM as it is downloaded, or files, by their paths or as bytes.

    `vdex`, `apk` and `boot` name files that are not where Android puts them. What many apps need is read once
    and kept, so open it anew after something else has changed its files.

    A job works on all cores without the GIL, and calls `progress` on the calling thread. Ctrl-C, or an exception
    from `progress`, stops it and leaves no half-written file.
    """

    def __init__(
        self,
        source: Source,
        *more: Source,
        vdex: Source | None = None,
        apk: Source | None = None,
        boot: StrPath | Iterable[StrPath] = (),
    ) -> None:
        self._native = _native.Firmware([source, *more], vdex, apk, _jobs.paths_in(boot))
        self._paths = self._native.paths()

    @property
    def paths(self) -> list[Path]:
        """What it was opened with."""
        return list(self._paths)

    def roms(self, *, progress: Watcher | None = None) -> list[Rom]:
        """The release and the partitions of each of its paths that is a ROM."""
        return [Rom(line) for line in self._native.roms(relay(progress))]

    def app(self, path: StrPath) -> App:
        """The file at `path`, such as that of an entry in a report."""
        return App._within(self._native, path)

    def apps(
        self, *, on_error: Callable[[Error], object] | None = None, progress: Watcher | None = None
    ) -> Iterator[App]:
        """Each OAT file and Dalvik ODEX, opened when it is reached.

        One that cannot be opened is passed over with a warning, or else handed to `on_error`.
        """
        paths, warnings = self._native.app_paths(relay(progress))
        warn_caller(warnings)
        for path in paths:
            try:
                app = self.app(path)
            except Error as error:
                if on_error is None:
                    warn_caller([warning_of(WarningKind.SKIPPED, f"skipped: {error.message}", path, error.advice)])
                else:
                    on_error(error)
            else:
                yield app

    def verify(self, *, stock: bool = False, progress: Watcher | None = None) -> Report[Verification]:
        """Checks each compiled file, and tells whether ART would use it. `stock` also looks for signs of edits."""
        return Report(Verification, self._native.verify(stock, relay(progress)))

    def deodex(
        self,
        output: StrPath | None = None,
        *,
        in_place: bool = False,
        dry_run: bool = False,
        overwrite: bool = False,
        remove_compiled: bool = False,
        backup: bool = False,
        drop_signing_block: bool = False,
        progress: Watcher | None = None,
    ) -> DeodexReport:
        """Puts the DEX files back into stripped APKs and JARs, under the folder `output` or in place."""
        _jobs.require_destination(output, in_place, dry_run)
        options = {
            "output": output,
            "dry_run": dry_run,
            "overwrite": overwrite,
            "remove_compiled": remove_compiled,
            "backup": backup,
            "drop_signing_block": drop_signing_block,
        }
        return DeodexReport(*self._native.deodex(options, relay(progress)))

    def extract_dex(
        self,
        output: StrPath,
        *,
        all: bool = False,
        raw: bool = False,
        jar: bool = False,
        overwrite: bool = False,
        progress: Watcher | None = None,
    ) -> Report[Extracted]:
        """Writes the original DEX files under the folder `output`; with `all`, those of archives and APEXes too."""
        options = {"output": output, "all": all, "raw": raw, "jar": jar, "overwrite": overwrite}
        return Report(Extracted, self._native.extract(options, relay(progress)))

    def find(
        self,
        *,
        class_: str | None = None,
        method: str | None = None,
        field: str | None = None,
        string: str | None = None,
        callers: str | None = None,
        inliners: str | None = None,
        progress: Watcher | None = None,
    ) -> Report[Hit]:
        """Searches every DEX for one thing: a definition, the methods that load a string, or those that call or
        have inlined a method. `*` and `?` are wildcards. No hit proves nothing if the report has failures.
        """
        kinds = dict(class_=class_, method=method, field=field, string=string, callers=callers, inliners=inliners)
        asked = [(kind, text) for kind, text in kinds.items() if text is not None]
        if len(asked) != 1:
            raise TypeError(f"pass exactly one of {', '.join(kinds)}")
        return Report(Hit, self._native.find(*asked[0], relay(progress)))

    def diff(self, newer: "Firmware", *, progress: Watcher | None = None) -> Report[Changed]:
        """Compares the bytecode of each app and library with that in `newer`. One that is alike has no entry."""
        return Report(Changed, self._native.diff(newer._native, relay(progress)))

    def symbolize(
        self, log: Source | None = None, *, text: str | None = None, progress: Watcher | None = None
    ) -> Results[Frame]:
        """Finds the method and source line of each frame of a tombstone or logcat: its path, bytes or `text`."""
        if log is not None and text is None:
            contents = bytes(log) if isinstance(log, bytes | bytearray) else _read(Path(log))
        elif log is None and text is not None:
            contents = text.encode(errors="surrogateescape")
        else:
            raise TypeError("pass either a log or its text")
        frames, warnings = self._native.symbolize(contents, relay(progress))
        return Results(map(Frame, frames), warnings)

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
        progress: Watcher | None = None,
    ) -> Results[Patched]:
        """Applies edits by name to whichever files have those names, for every instruction set.

        The folder `output` gets the changed files under their paths on the device: all of them, or none. For a
        firmware of one file this is `App.patch`, which says more.
        """
        _jobs.require_destination(output, in_place, dry_run)
        results, hazards = _jobs.patch(
            self._native,
            edits,
            progress,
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
        return results

    def __repr__(self) -> str:
        return f"<Firmware {', '.join(repr(str(path)) for path in self._paths)}>"


def _read(path: Path) -> bytes:
    """In Python, so that Ctrl-C ends the wait for a named pipe."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise error_of(ErrorKind.IO, f"cannot be read: {error.strerror}", path, None, None) from error
