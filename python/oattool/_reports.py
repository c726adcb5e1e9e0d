"""The records of each job. The manual's page for a command says more of its fields."""

from pathlib import Path

from oattool._enums import Advice, Certainty, ChangeKind, CheckStatus, Fate, Quality, Signature, Verdict
from oattool._problems import OattoolWarning
from oattool._records import Entry, Field, NativeReport, Record, Report, many, optional


class Check(Record):
    """One check of a file."""

    _SHOWN = ("name", "status", "detail")
    name = Field(str, 'Such as "structure", "dex" or "apk".')
    status = Field(CheckStatus, "How it went.", key="result")
    detail = Field(optional(str), "What is wrong, or why it could not be made.")
    advice = Field(optional(Advice), "What would help.")


class Trace(Record):
    """A sign that a file was edited after dex2oat."""

    _SHOWN = ("kind", "name", "evidence")
    kind = Field(str, 'Such as "unowned-code".')
    method = Field(optional(str), "The id of the method that it points to.")
    name = Field(optional(str), "That method's name.")
    evidence = Field(str, "What disagrees.")


class Verification(Entry):
    """The checks of one file, and what ART would make of it."""

    _SHOWN = ("path", "ok", "verdict")
    checks = Field(many(Check), "Each check that applies, also if it could not be made.")
    verdict = Field(Verdict, "Whether ART would use it. An edited file fails a check, and may be used.")
    reason = Field(optional(str), "ART's own reason, or what is missing to tell.")
    traces = Field(many(Trace), "The signs of edits, if those were looked for.")

    @property
    def ok(self) -> bool:
        """Whether no check has failed."""
        return bool(self._fields["ok"])


class AddedDex(Record):
    """A DEX that was put into an archive."""

    _SHOWN = ("entry", "quality")
    entry = Field(str, 'Such as "classes2.dex".')
    source = Field(Path, "The compiled file that it came from.")
    quality = Field(Quality, "How near it is to the original.", key="result")
    instructions_left = Field(optional(int), "How many casts it lacks.")


class Deodexed(Entry):
    """What became of one archive or compiled file."""

    _SHOWN = ("path", "fate")
    fate = Field(Fate, "What was done.", key="result")
    output = Field(optional(Path), "The archive that was written.")
    dex_files = Field(many(AddedDex), "What was put in.")
    signature = Field(optional(Signature), "Whether its signature is whole again.")
    reason = Field(optional(str), "Why it was skipped or kept, or why its signature is broken.")
    refusal = Field(optional(lambda it: str(it["reason"])), "Why its release of Android would refuse it.")
    lacks_code = Field(bool, "Whether it was skipped, and is known to have had a DEX.")


class DeodexReport(Report[Deodexed]):
    """The entries of a run of `Firmware.deodex`, and the verdict on it."""

    obstacles: list[OattoolWarning]
    """What stands in the way of flashing the result."""

    def __init__(self, native: NativeReport, obstacles: list[OattoolWarning]) -> None:
        super().__init__(Deodexed, native)
        self.obstacles = obstacles

    @property
    def is_safe_to_flash(self) -> bool:
        """Whether nothing that the run has seen stands in the way."""
        return not self.obstacles


class Extracted(Entry):
    """One DEX that was written, or an input that has none."""

    _SHOWN = ("path", "quality", "output")
    quality = Field(Quality, "How near it is to the original.", key="result")
    output = Field(optional(Path), "The file that has it.")
    index = Field(optional(int), "Its position in the input.")
    location = Field(optional(str), "The path of its APK or JAR on the device.")
    entry = Field(optional(str), 'Such as "classes2.dex".')
    size = Field(optional(int), "Its size in bytes.")
    is_copy = Field(bool, "Whether another input had the same DEX, and the output is that one's.")
    instructions_left = Field(optional(int), "How many stay quickened.")
    missing_classes = Field(many(str), "The classes that were needed to restore it, and not found.")
    note = Field(optional(str), "Why it is not fully restored.")
    damage = Field(optional(str), "What is wrong with it, if it is damaged.", key="error")
    reason = Field(optional(str), "Why the input was skipped.")
    archives = Field(many(str), "The APKs or JARs that have the DEX files of a skipped input.")

    @property
    def ok(self) -> bool:
        """Whether it is not damaged."""
        return self.quality is not Quality.DAMAGED


class Hit(Entry):
    """A class, a field or a method that a search has found."""

    _SHOWN = ("path", "name")
    name = Field(str, 'Such as "Lcom/x/Foo;->bar(I)V", as `App.find_method` and edits take it.')
    id = Field(str, "The id of the method or the class in its file.")
    is_compiled = Field(bool, "Whether the method, or any of the class's, has machine code.")
    uses = Field(optional(str), "The string that it loads, or the method that it calls or holds.")
    certainty = Field(optional(Certainty), "For a method that may hold a copy of another.")


class Counts(Record):
    """How many classes or methods differ."""

    _SHOWN = ("added", "removed", "changed")
    added = Field(int, "Those that only the newer build has.")
    removed = Field(int, "Those that only the older one has.")
    changed = Field(int, "Those that both have, and that differ.")


class Difference(Record):
    """A class or a method that differs between two builds."""

    _SHOWN = ("what", "name")
    name = Field(str, "Its name.")
    what = Field(ChangeKind, "What became of it.")
    diff = Field(optional(str), "The hunks of a unified diff.")


class Changed(Entry):
    """An app or a library whose bytecode differs between two builds."""

    _SHOWN = ("before", "after", "methods")
    before = Field(optional(str), "Its path on the older device, unless it is new.")
    after = Field(optional(str), "Its path on the newer one, unless it is gone.")
    classes = Field(Counts, "How many classes differ.")
    methods = Field(Counts, "How many methods differ.")
    changes = Field(many(Difference), "Each of them, unless the whole file is new or gone.")


class Inlined(Record):
    """A method that was inlined at an address."""

    _SHOWN = ("name", "file", "line")
    id = Field(optional(str), "Its id, if it is of the same file.")
    name = Field(optional(str), "Its name.")
    called_as = Field(optional(str), "The name that its caller has for it, where its own is not known.")
    dex_pc = Field(optional(int), "The position in its bytecode.")
    file = Field(optional(str), "Its source file.")
    line = Field(optional(int), "The line there.")


class Location(Record):
    """A place in a method."""

    _SHOWN = ("id", "name", "file", "line")
    id = Field(str, "The method's id.")
    name = Field(optional(str), "Its name, if its DEX is at hand.")
    dex_pc = Field(optional(int), "The position in its bytecode.")
    is_exact = Field(optional(bool), "Whether that is recorded for this very instruction, or for a later one.")
    file = Field(optional(str), "Its source file.")
    line = Field(optional(int), "The line there.")
    inlined = Field(many(Inlined), "The methods that were running there, from the outermost.")


class Symbol(Record):
    """What lies at an address."""

    _SHOWN = ("address", "kind", "methods")
    address = Field(int, "The ELF address, or the file offset of bytecode.")
    oat_offset = Field(optional(int), "The same, counted from oatdata.")
    kind = Field(str, 'Such as "method", "trampoline" or "outside".')
    offset = Field(optional(int), "How far it is into the method's code, or the trampoline.")
    trampoline = Field(optional(str), "The name of that.")
    methods = Field(many(Location), "The methods that have this code. Several may share it.")
    stored_name = Field(optional(str), "The name that the file's own symbols have for it.")


class Frame(Record):
    """A frame of a crash log."""

    _SHOWN = ("line", "path", "symbol")
    line = Field(int, "The number of its line in the log, counted from 1.")
    path = Field(Path, "The file that it lies in.")
    doubts = Field(many(str), "Why the answer may be wrong.")
    is_other_build = Field(bool, "Whether the log has another build ID than the file.")
    symbol = Field(Symbol, "What lies there.")


class Change(Record):
    """A value that an edit changed, or that followed from one."""

    _SHOWN = ("subject", "before", "after")
    subject = Field(str, "What was edited.")
    before = Field(optional(str), "Its value before.")
    after = Field(optional(str), "Its value now.")


class Saved(Record):
    """Files that were written together."""

    written = Field(many(Path), "Their paths. There are none in a dry run.")
    warnings: list[OattoolWarning]
    """The hazards, which were issued as Python warnings too."""

    def __init__(self, source: str, warnings: list[OattoolWarning]) -> None:
        super().__init__(source)
        self.warnings = warnings


class Patched(Saved):
    """What became of one patched file."""

    _SHOWN = ("path", "written")
    path = Field(Path, "The file that was read.")
    changes = Field(many(Change), "Each change, and after it its consequences.")


class Built(Saved):
    """A new OAT file."""

    _SHOWN = ("written", "size")
    size = Field(int, "Its size in bytes.")
    checksum = Field(int, "The checksum in its header; with a defect, that of the sound file.")


class Samples(Record):
    """The samples that were written."""

    _SHOWN = ("manifest", "valid", "broken")
    manifest = Field(Path, "The file that says what a right parser finds in each.")
    valid = Field(int, "How many are valid.")
    broken = Field(int, "How many have a defect.")


class Partition(Record):
    """One partition of a ROM."""

    _SHOWN = ("name", "layers")
    name = Field(str, 'Such as "system".')
    layers = Field(many(str), "The forms that it is in, the outermost first.")


class Rom(Record):
    """What a ROM is made of."""

    _SHOWN = ("path", "android")
    path = Field(Path, "The file or folder that was opened.")
    root = Field(Path, "The folder that stands for / on its device.")
    android = Field(optional(str), 'Its release, such as "14".')
    sdk = Field(optional(int), "Its SDK level.")
    build = Field(optional(str), "The fingerprint of its build.")
    partitions = Field(many(Partition), "Its partitions.")
