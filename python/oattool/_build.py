"""New files: from a spec, from DEX files, or samples for testing a parser."""

from collections.abc import Iterable
from typing import NamedTuple

from oattool import _jobs, _native
from oattool._jobs import StrPath, Watcher
from oattool._problems import warn_caller
from oattool._reports import Built, Samples


class Defect(NamedTuple):
    """One thing that `build` can make wrong with a file."""

    name: str
    description: str
    check: str
    """The check of `verify` that a file with it fails."""


def defects() -> list[Defect]:
    """Every defect."""
    return [Defect(*fields) for fields in _native.defects()]


def build(
    spec: StrPath | None = None,
    *,
    output: StrPath,
    dex: StrPath | Iterable[StrPath] = (),
    oat_version: int | str | None = None,
    isa: str | None = None,
    boot: StrPath | None = None,
    like: StrPath | None = None,
    location: str | None = None,
    defect: str | None = None,
    overwrite: bool = False,
) -> Built:
    """Makes an OAT file from the spec at this path, or one without code from `dex` files, APKs or JARs.

    A device uses it only if `boot` names its firmware, or `like` one of its apps. `oat_version` and `isa` take the
    place of the spec's, and `defect` is the name of one of `defects()`.
    """
    dex_files = _jobs.paths_in(dex)
    if (spec is None) == (not dex_files):
        raise TypeError("pass either a spec or dex files")
    if boot is not None and like is not None:
        raise TypeError("pass either boot or like, not both")
    if spec is not None and location is not None:
        raise TypeError("a spec states its own locations")
    options = {
        "spec": spec,
        "dex": dex_files,
        "output": output,
        "oat_version": None if oat_version is None else str(oat_version),
        "isa": isa,
        "boot": boot,
        "like": like,
        "location": location,
        "defect": defect,
        "overwrite": overwrite,
    }
    built = Built(*_native.Firmware([], None, None, []).build(options))
    warn_caller(built.warnings)
    return built


def write_samples(
    output: StrPath,
    *,
    oat_version: int | str | None = None,
    isa: str | None = None,
    overwrite: bool = False,
    progress: Watcher | None = None,
) -> Samples:
    """Writes valid and broken files for testing a parser under the folder `output`, with their manifest."""
    version = None if oat_version is None else str(oat_version)
    return Samples(_native.write_samples(output, version, isa, overwrite, _jobs.relay(progress)))
