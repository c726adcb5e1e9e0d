"""The native module. `Class`, `Method` and `Edit` are public, and the rest serves this package alone."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias, TypedDict, final, type_check_only

from oattool._problems import OattoolWarning
from oattool._records import NativeReport

__all__ = ["App", "Class", "Edit", "Firmware", "Method", "__version__", "defects", "run_command", "write_samples"]
__version__: str

_Path: TypeAlias = str | os.PathLike[str]
_Source: TypeAlias = _Path | bytes | bytearray
_Options: TypeAlias = Mapping[str, object]
_Callback: TypeAlias = Callable[[int, int | None, str], object] | None
_Warnings: TypeAlias = list[OattoolWarning]

@type_check_only
class _Header(TypedDict, total=False):
    version: int
    android: str
    isa: str
    is_boot: bool
    checksum: int
    keys: list[tuple[str, str]]

@final
class Class:
    """One class of an app."""

    @property
    def id(self) -> str:
        """Such as "0:12": its DEX, and its position there."""

    @property
    def name(self) -> str | None:
        """Such as "Lcom/x/Foo;". None if its DEX is not at hand."""

    @property
    def status(self) -> str | None:
        """How far dex2oat got with it, such as "verified". None unless it is an OAT file's."""

    @property
    def methods(self) -> list[Method]:
        """Its methods, the direct ones first."""

@final
class Method:
    """One method of an app."""

    @property
    def id(self) -> str:
        """Such as "0:12:3": its class's id, and its position there. Edits take that too."""

    @property
    def name(self) -> str | None:
        """Such as "Lcom/x/Foo;->bar(I)V". None if its DEX is not at hand."""

    @property
    def is_compiled(self) -> bool:
        """Whether it has machine code."""

    @property
    def code_offset(self) -> int | None:
        """The OAT offset of its machine code, with the Thumb bit on ARM."""

    @property
    def code_size(self) -> int | None:
        """The size of its machine code."""

    @property
    def address(self) -> int | None:
        """The ELF address of its machine code, as a disassembler shows it."""

    @property
    def code(self) -> bytes | None:
        """Its machine code."""

    def bytecode(self) -> list[tuple[int, str]]:
        """Its instructions, each with its position. Warns if its DEX stays partly quickened."""

@final
class Edit:
    """One edit, for `App.patch` or `Firmware.patch`. A method or a class is named in any spelling that the command
    takes.
    """

    @staticmethod
    def returns(method: str, value: bool | int | float | str | None) -> Edit:
        """Makes a method return a constant, however ART runs it: a bool, a number, None for null, or "void"."""

    @staticmethod
    def clear(method: str) -> Edit:
        """Takes away a method's compiled code, so that it is interpreted."""

    @staticmethod
    def redirect(method: str, to: str) -> Edit:
        """Makes a method run the compiled code of another."""

    @staticmethod
    def code(method: str, code: _Source) -> Edit:
        """Gives a method this machine code."""

    @staticmethod
    def code_offset(method: str, offset: int) -> Edit:
        """Makes a method run the code at this OAT offset."""

    @staticmethod
    def class_status(name: str, status: str) -> Edit:
        """Sets the status of a class, such as "verified"."""

    @staticmethod
    def set_key(key: str, value: str) -> Edit:
        """Adds a key, or changes its value."""

    @staticmethod
    def remove_key(key: str) -> Edit:
        """Removes a key."""

    @staticmethod
    def store_dex() -> Edit:
        """Copies the DEX files into the VDEX, if they are only in the APK."""

    @staticmethod
    def replace_dex(index: int, dex: _Source) -> Edit:
        """Replaces a DEX. Its compiled code and verification results are dropped."""

    @staticmethod
    def dex_location(index: int, location: str) -> Edit:
        """Sets the location of a DEX. The others of its APK follow."""

    @staticmethod
    def dex_checksum(index: int, checksum: int) -> Edit:
        """Sets the location checksum of a DEX, also in the VDEX."""

    @staticmethod
    def match_apk(apk: _Source) -> Edit:
        """Takes every DEX's checksum and SHA-1 from this APK or JAR."""

    @staticmethod
    def match_boot(path: _Path) -> Edit:
        """Takes the boot checksums and keys from this boot file, image or firmware."""

    @staticmethod
    def match_libraries() -> Edit:
        """Takes the checksums in the key "classpath" from the libraries of the file's firmware."""

    def __eq__(self, other: object, /) -> bool: ...

@final
class App:
    def path(self) -> Path: ...
    def header(self) -> _Header: ...
    def records(self) -> list[tuple[str | None, int | None]]: ...
    def warnings(self) -> _Warnings: ...
    def original(self, index: int) -> tuple[bytes, str, _Warnings]: ...
    def class_count(self, index: int) -> int: ...
    def class_at(self, index: int, position: int) -> Class: ...
    def find_class(self, name: str) -> Class: ...
    def find_method(self, name: str) -> Method: ...
    def symbolize(self, addresses: Sequence[int]) -> list[str]: ...

@final
class Firmware:
    def __new__(
        cls, sources: Sequence[_Source], vdex: _Source | None, apk: _Source | None, boot: Sequence[_Path]
    ) -> Firmware: ...
    def only(self, path: _Path) -> Firmware: ...
    def paths(self) -> list[Path]: ...
    def app_paths(self, progress: _Callback) -> tuple[list[Path], _Warnings]: ...
    def app(self, path: _Path) -> App: ...
    def roms(self, progress: _Callback) -> list[str]: ...
    def verify(self, stock: bool, progress: _Callback) -> NativeReport: ...
    def deodex(self, asked: _Options, progress: _Callback) -> tuple[NativeReport, _Warnings]: ...
    def extract(self, asked: _Options, progress: _Callback) -> NativeReport: ...
    def find(self, kind: str, text: str, progress: _Callback) -> NativeReport: ...
    def diff(self, newer: Firmware, progress: _Callback) -> NativeReport: ...
    def symbolize(self, log: bytes, progress: _Callback) -> tuple[list[str], _Warnings]: ...
    def patch(self, asked: _Options, progress: _Callback) -> tuple[list[tuple[str, _Warnings]], _Warnings]: ...
    def build(self, asked: _Options) -> tuple[str, _Warnings]: ...

def defects() -> list[tuple[str, str, str]]: ...
def write_samples(
    output: _Path, oat_version: str | None, isa: str | None, overwrite: bool, progress: _Callback
) -> str: ...
def run_command(arguments: Sequence[str]) -> int: ...
