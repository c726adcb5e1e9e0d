"""What reports are made of: JSON from the library, with typed attributes over it."""

import copy
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar, overload

from oattool._problems import Error, OattoolWarning

T = TypeVar("T")
R = TypeVar("R", bound="Record")
E = TypeVar("E", bound="Entry")

NativeReport = tuple[list[tuple[Path, str, Error | None]], list[OattoolWarning]]


class Field(Generic[T]):
    """A read-only attribute of a record: the JSON field of its name, converted."""

    def __init__(self, convert: Callable[[Any], T], doc: str, key: str = "") -> None:
        self._convert, self._key, self.__doc__ = convert, key, doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._key = self._key or name

    @overload
    def __get__(self, record: None, owner: type) -> "Field[T]": ...
    @overload
    def __get__(self, record: "Record", owner: type) -> T: ...
    def __get__(self, record: "Record | None", owner: type) -> "Field[T] | T":
        return self if record is None else self._convert(record._fields.get(self._key))

    def __set__(self, record: "Record", value: T) -> None:
        raise AttributeError("a report cannot be changed")


def optional(convert: Callable[[Any], T]) -> Callable[[Any], T | None]:
    return lambda value: None if value is None else convert(value)


def many(convert: Callable[[Any], T]) -> Callable[[Any], list[T]]:
    return lambda values: [convert(value) for value in values or ()]


class Record:
    """One object of a report."""

    _SHOWN: tuple[str, ...] = ()

    def __init__(self, source: str | dict[str, Any]) -> None:
        self._source = source

    @cached_property
    def _fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = json.loads(self._source) if isinstance(self._source, str) else self._source
        return fields

    def to_dict(self) -> dict[str, Any]:
        """What the command prints for it with `--json`."""
        return copy.deepcopy(self._fields)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._fields == other._fields

    def __hash__(self) -> int:
        return hash(json.dumps(self._fields, sort_keys=True))

    def __repr__(self) -> str:
        values = ((name, getattr(self, name)) for name in self._SHOWN)
        return f"<{type(self).__name__} {' '.join(f'{name}={value}' for name, value in values if value is not None)}>"


class Entry(Record):
    """What a job made of one file."""

    path: Path
    """The file. Every function takes that, also if it leads into a ROM."""

    def __init__(self, source: str, path: Path) -> None:
        super().__init__(source)
        self.path = path

    @property
    def ok(self) -> bool:
        """Whether nothing is wrong with it."""
        return True


class Failure(Entry):
    """A file that a job could not work on. The job has gone on with the others."""

    _SHOWN = ("error",)
    error: Error

    def __init__(self, source: str, path: Path, error: Error) -> None:
        super().__init__(source, path)
        self.error = error

    @property
    def ok(self) -> bool:
        return False


class Results(Sequence[R]):
    """The records of a job, one for each line that the command prints with `--json`."""

    warnings: list[OattoolWarning]
    """What you should know besides."""

    def __init__(self, records: Iterable[R], warnings: list[OattoolWarning]) -> None:
        self._records, self.warnings = list(records), warnings

    @overload
    def __getitem__(self, index: int) -> R: ...
    @overload
    def __getitem__(self, index: slice) -> list[R]: ...
    def __getitem__(self, index: int | slice) -> R | list[R]:
        return self._records[index]

    def __iter__(self) -> Iterator[R]:
        return iter(self._records)

    def __len__(self) -> int:
        return len(self._records)

    def to_dict(self) -> dict[str, Any]:
        """The lines of `--json` as `entries`, and the `warnings` as text."""
        return {"entries": [record.to_dict() for record in self], "warnings": [str(it) for it in self.warnings]}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self)} entries and {len(self.warnings)} warnings>"


class Report(Results[E | Failure]):
    """The entries of a job over many files. One that could not be worked on is a `Failure` among them."""

    def __init__(self, kind: type[E], native: NativeReport) -> None:
        entries, warnings = native
        each = (kind(line, path) if error is None else Failure(line, path, error) for path, line, error in entries)
        super().__init__(each, warnings)

    @property
    def results(self) -> list[E]:
        """The entries without the failures."""
        return [entry for entry in self if not isinstance(entry, Failure)]

    @property
    def failures(self) -> list[Failure]:
        """The files that could not be worked on."""
        return [entry for entry in self if isinstance(entry, Failure)]

    @property
    def ok(self) -> bool:
        """Whether every entry is."""
        return all(entry.ok for entry in self)

    def __repr__(self) -> str:
        counts = f"{len(self.results)} results, {len(self.failures)} failures and {len(self.warnings)} warnings"
        return f"<{type(self).__name__} of {counts}>"
