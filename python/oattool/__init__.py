"""Android's compiled app files, and the firmware that has them.

Start with `Firmware` for a folder or a ROM, and with `App` for one file:

    import oattool

    for hit in oattool.Firmware("ota.zip").find(method="*.isKeyValid").results:
        print(hit.path, hit.name)

    app = oattool.App("base.odex")
    app.patch(oattool.Edit.returns("com.x.Foo.isValid", True), output="out.odex")
"""

from oattool._app import App, Dex
from oattool._build import Defect, build, defects, write_samples
from oattool._enums import (
    Advice,
    Certainty,
    ChangeKind,
    CheckStatus,
    ErrorKind,
    Fate,
    Quality,
    Signature,
    Verdict,
    WarningKind,
)
from oattool._firmware import Firmware
from oattool._jobs import Progress
from oattool._native import Class, Edit, Method, __version__
from oattool._problems import (
    EditWarning,
    Error,
    FileError,
    FormatError,
    MismatchError,
    NotFoundError,
    OattoolWarning,
    RefusedError,
)
from oattool._records import Entry, Failure, Record, Report, Results
from oattool._reports import (
    AddedDex,
    Built,
    Change,
    Changed,
    Check,
    Counts,
    Deodexed,
    DeodexReport,
    Difference,
    Extracted,
    Frame,
    Hit,
    Inlined,
    Location,
    Partition,
    Patched,
    Rom,
    Samples,
    Symbol,
    Trace,
    Verification,
)

__all__ = [
    "AddedDex",
    "Advice",
    "App",
    "Built",
    "Certainty",
    "Change",
    "ChangeKind",
    "Changed",
    "Check",
    "CheckStatus",
    "Class",
    "Counts",
    "Defect",
    "DeodexReport",
    "Deodexed",
    "Dex",
    "Difference",
    "Edit",
    "EditWarning",
    "Entry",
    "Error",
    "ErrorKind",
    "Extracted",
    "Failure",
    "Fate",
    "FileError",
    "Firmware",
    "FormatError",
    "Frame",
    "Hit",
    "Inlined",
    "Location",
    "Method",
    "MismatchError",
    "NotFoundError",
    "OattoolWarning",
    "Partition",
    "Patched",
    "Progress",
    "Quality",
    "Record",
    "RefusedError",
    "Report",
    "Results",
    "Rom",
    "Samples",
    "Signature",
    "Symbol",
    "Trace",
    "Verdict",
    "Verification",
    "WarningKind",
    "__version__",
    "build",
    "defects",
    "write_samples",
]
