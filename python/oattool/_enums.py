"""The library's enums. Each member is also a string: the word that JSON has for it, if that has one."""

from enum import Enum


class Word(str, Enum):
    """An enum that prints as its value."""

    def __str__(self) -> str:
        return str(self.value)


class Verdict(Word):
    """Whether ART would use a file on the device of its firmware."""

    USED = "used"
    VDEX_ONLY = "only its VDEX is used"
    IGNORED = "ignored"
    UNKNOWN = "unknown"


class CheckStatus(Word):
    """How a check went. One that could not be made has not failed."""

    OK = "ok"
    FAILED = "failed"
    UNCHECKED = "unchecked"


class Quality(Word):
    """How near a DEX is to the original. SKIPPED stands for an input that has none."""

    EXACT = "exact"
    EQUIVALENT = "equivalent"
    EDITED = "edited"
    QUICKENED = "quickened"
    DAMAGED = "damaged"
    SKIPPED = "skipped"


class Fate(Word):
    """What deodexing did with an archive or a compiled file."""

    DEODEXED = "deodexed"
    UNCHANGED = "unchanged"
    SKIPPED = "skipped"
    REMOVED = "removed"
    KEPT = "kept"


class Signature(Word):
    """The state of the signature of a deodexed archive."""

    WHOLE = "whole"
    BROKEN = "broken"
    UNSIGNED = "unsigned"


class Certainty(Word):
    """Whether stack maps record a copy of a method, or the bytecode only allows one."""

    RECORDED = "recorded"
    POSSIBLE = "possible"


class ChangeKind(Word):
    """What became of a class or a method between two builds."""

    ADDED = "added"
    REMOVED = "removed"
    CHANGED = "changed"


class ErrorKind(Word):
    """The sort of an `Error`."""

    WRONG_FORMAT = "WrongFormat"
    UNKNOWN_VERSION = "UnknownVersion"
    TRUNCATED = "Truncated"
    DAMAGED = "Damaged"
    LIMIT_EXCEEDED = "LimitExceeded"
    MISMATCH = "Mismatch"
    MISSING_COMPANION = "MissingCompanion"
    NOT_FOUND = "NotFound"
    AMBIGUOUS = "Ambiguous"
    INVALID_INPUT = "InvalidInput"
    UNSUPPORTED = "Unsupported"
    NO_ROOM = "NoRoom"
    RISKY = "Risky"
    NOT_REPRODUCIBLE = "NotReproducible"
    IO = "Io"
    EXISTS = "Exists"
    CANCELLED = "Cancelled"


class WarningKind(Word):
    """The sort of an `OattoolWarning`."""

    CRASH = "Crash"
    IGNORED = "Ignored"
    UNFIT_CODE = "UnfitCode"
    STALE_CODE = "StaleCode"
    STALE_IMAGE = "StaleImage"
    BOOT_CHECKSUM = "BootChecksum"
    CALLERS = "Callers"
    BYTECODE = "Bytecode"
    LOSS = "Loss"
    MISSING_COMPANION = "MissingCompanion"
    LAYOUT = "Layout"
    SKIPPED = "Skipped"
    IMPOSTOR = "Impostor"
    DAMAGED = "Damaged"
    DISAGREEMENT = "Disagreement"
    EMPTY = "Empty"


class Advice(Word):
    """What would help."""

    OVERWRITE = "overwrite"
    FORCE = "force"
    WRITE_COPY = "write-copy"
    WRITE_ELSEWHERE = "write-elsewhere"
    NAME_VDEX = "name-vdex"
    NAME_ARCHIVE = "name-archive"
    NAME_BOOT_FILES = "name-boot-files"
    NAME_OAT_FILE = "name-oat-file"
    ADD_TO_FIRMWARE = "add-to-firmware"
    USE_AS_BOOT_FILE = "use-as-boot-file"
    USE_ANY_APP = "use-any-app"
    NAME_DEVICE = "name-device"
    KEEP_CHECKSUM = "keep-checksum"
    EXTRACT = "extract"
    FOLLOW_CALLERS = "follow-callers"
    EDIT_BYTECODE = "edit-bytecode"
    PATCH_FIRMWARE = "patch-firmware"
    CHOOSE_ARCHIVE = "choose-archive"
    MATCH_LIBRARIES = "match-libraries"
    MATCH_ARCHIVE = "match-archive"
    MATCH_BOOT = "match-boot"
    DROP_SIGNING_BLOCK = "drop-signing-block"
    SIGN_ANEW = "sign-anew"
    PASS_BYTES = "pass-bytes"
