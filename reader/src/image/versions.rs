//! The table of image versions. Each row says what changed since the row before.

use super::version_row::{
    BITMAP, Callers, ClassLayout, Fact, Field as F, ImageLayout, METHODS, MethodLayout,
    MethodLists, OBJECTS, Route, Routes, StringForm, Stub,
};
use crate::oat::Oat;

/// Every image version whose layout is known, oldest first.
static LAYOUTS: [ImageLayout; 17] = [
    V005, V009, V012, V017, V029, V030, V043, V046, V056, V074, V085, V099, V106, V108, V111, V118,
    V119,
];

/// The row of this version, or else of the nearest one.
pub(super) fn nearest_layout(version: u16) -> &'static ImageLayout {
    LAYOUTS.iter().min_by_key(|row| row.version.abs_diff(version)).unwrap_or(&LAYOUTS[0])
}

/// The row of the images that the release of `oat` makes.
pub fn layout_for_oat(oat: &Oat<'_>) -> &'static ImageLayout {
    nearest_layout(oat.0.layout().image_version)
}

const CODE: Route = Route::Code;
const BOOT_CODE: Route = Route::BootCode;
const GENERIC_JNI: Route = Route::Stub(Stub::GenericJni);
const RESOLUTION: Route = Route::Stub(Stub::Resolution);
const INTERPRETER: Route = Route::Stub(Stub::ToInterpreter);
const NTERP: Route = Route::Stub(Stub::Nterp);

const CLASS_005: ClassLayout = ClassLayout {
    dex_cache: 16,
    methods: MethodLists::Objects { arrays: [20, 48] },
    definition: 68,
    primitive_type: 88,
    not_primitive: 0,
    status: 100,
    status_shift: 0,
};
const CLASS_009: ClassLayout = ClassLayout {
    methods: MethodLists::Objects { arrays: [20, 52] },
    definition: 72,
    primitive_type: 92,
    status: 104,
    ..CLASS_005
};
const CLASS_012: ClassLayout =
    ClassLayout { methods: MethodLists::Objects { arrays: [24, 52] }, ..CLASS_009 };
const CLASS_017: ClassLayout = ClassLayout {
    methods: MethodLists::Counted { arrays: [48, 72], counts: [96, 116] },
    definition: 88,
    primitive_type: 124,
    not_primitive: 2 << 16, // The upper half has the logarithm of a reference's size.
    status: 132,
    ..CLASS_012
};
const CLASS_029: ClassLayout = ClassLayout {
    dex_cache: 20,
    methods: MethodLists::Prefixed { array: 64 },
    definition: 92,
    primitive_type: 112,
    status: 120,
    ..CLASS_017
};
const CLASS_043: ClassLayout = ClassLayout {
    dex_cache: 16,
    methods: MethodLists::Prefixed { array: 48 },
    definition: 80,
    primitive_type: 104,
    status: 112,
    ..CLASS_029
};
const CLASS_056: ClassLayout = ClassLayout { status_shift: 28, ..CLASS_043 };
/// Android 16 has one list of fields instead of two.
const CLASS_118: ClassLayout =
    ClassLayout { definition: 72, primitive_type: 96, status: 104, ..CLASS_056 };

#[rustfmt::skip]
const V005: ImageLayout = ImageLayout {
    version: 5,
    release: "4.4",
    header: &[
        F::Begin, F::Size, F::BitmapOffset, F::BitmapSize, F::OatChecksum, F::OatFileBegin,
        F::OatDataBegin, F::OatDataEnd, F::OatFileEnd, F::Roots,
    ],
    sections: &[],
    runtime_methods: 0,
    bitmap_starts_high: true,
    dex_location: 16,
    dex_method_array: None,
    strings: StringForm::InArray,
    classes: &[CLASS_005],
    method: MethodLayout {
        declaring_class: 8,
        access_flags: 28,
        dex_index: 64,
        pointers: 40,
        fixed_pointer_size: Some(4),
        entry_point: 0,
        code_item_in_pointer: false,
        interpreter_entry: Some(1),
        facts: &[
            (36, Fact::CoreSpills), (48, Fact::FpSpills), (52, Fact::FrameSize), (56, Fact::GcMap),
            (60, Fact::MappingTable), (76, Fact::VmapTable),
        ],
        conflict_flag: 0,
    },
    routes: Routes {
        compiled_waiting: &[RESOLUTION],
        // dex2oat writes the second, which would only lead back to itself.
        interpreted: &[INTERPRETER, RESOLUTION],
        interpreted_waiting: &[RESOLUTION],
        native: &[RESOLUTION],
        native_waiting: &[RESOLUTION],
        foreign_copy: &[INTERPRETER, BOOT_CODE],
    },
    loses_code_of_duplicates: false,
    callers: Callers::Call,
};

#[rustfmt::skip]
const V009: ImageLayout = ImageLayout {
    version: 9,
    release: "5.0",
    header: &[
        F::Begin, F::Size, F::BitmapOffset, F::BitmapSize, F::OatChecksum, F::OatFileBegin,
        F::OatDataBegin, F::OatDataEnd, F::OatFileEnd, F::PatchDelta, F::Roots,
    ],
    bitmap_starts_high: false,
    dex_location: 12,
    classes: &[CLASS_009],
    method: MethodLayout {
        access_flags: 56,
        pointers: 24,
        fixed_pointer_size: Some(8),
        entry_point: 2,
        interpreter_entry: Some(0),
        facts: &[(48, Fact::GcMap)],
        ..V005.method
    },
    routes: Routes {
        interpreted: &[INTERPRETER],
        interpreted_waiting: &[INTERPRETER],
        native: &[GENERIC_JNI],
        ..V005.routes
    },
    loses_code_of_duplicates: true,
    callers: Callers::CallOrInline,
    ..V005
};

#[rustfmt::skip]
const V012: ImageLayout = ImageLayout {
    version: 12,
    release: "5.1",
    header: &[
        F::Begin, F::Size, F::BitmapOffset, F::BitmapSize, F::OatChecksum, F::OatFileBegin,
        F::OatDataBegin, F::OatDataEnd, F::OatFileEnd, F::PatchDelta, F::Roots, F::CompilePic,
    ],
    classes: &[CLASS_012],
    method: MethodLayout {
        access_flags: 20,
        dex_index: 28,
        pointers: 36,
        fixed_pointer_size: None,
        facts: &[],
        ..V009.method
    },
    ..V009
};

#[rustfmt::skip]
const V017: ImageLayout = ImageLayout {
    version: 17,
    release: "6",
    header: &[
        F::Begin, F::Size, F::OatChecksum, F::OatFileBegin, F::OatDataBegin, F::OatDataEnd,
        F::OatFileEnd, F::PatchDelta, F::Roots, F::PointerSize, F::CompilePic, F::Sections,
        F::RuntimeMethods,
    ],
    sections: &[OBJECTS, "fields", METHODS, "interned strings", BITMAP],
    runtime_methods: 6,
    strings: StringForm::Inline,
    classes: &[CLASS_017],
    method: MethodLayout {
        declaring_class: 0, access_flags: 12, dex_index: 20, pointers: 28, ..V012.method
    },
    ..V012
};

#[rustfmt::skip]
const V029: ImageLayout = ImageLayout {
    version: 29,
    release: "7.0",
    header: &[
        F::Begin, F::Size, F::OatChecksum, F::OatFileBegin, F::OatDataBegin, F::OatDataEnd,
        F::OatFileEnd, F::BootBegin, F::BootSize, F::BootOatBegin, F::BootOatSize, F::PatchDelta,
        F::Roots, F::PointerSize, F::CompilePic, F::IsPic, F::Sections, F::RuntimeMethods,
        F::StorageMode, F::DataSize,
    ],
    sections: &[
        OBJECTS, "fields", METHODS, "runtime methods", "imt conflict tables", "dex cache arrays",
        "interned strings", "class table", BITMAP,
    ],
    dex_method_array: Some(32),
    classes: &[CLASS_029],
    method: MethodLayout {
        access_flags: 4,
        dex_index: 12,
        pointers: 20,
        entry_point: 3,
        interpreter_entry: None,
        conflict_flag: 0x0080_0000,
        ..V017.method
    },
    loses_code_of_duplicates: false,
    ..V017
};

#[rustfmt::skip]
const V030: ImageLayout = ImageLayout {
    version: 30,
    release: "7.1",
    sections: &[
        OBJECTS, "fields", METHODS, "runtime methods", "imts", "imt conflict tables",
        "dex cache arrays", "interned strings", "class table", BITMAP,
    ],
    ..V029
};

const V043: ImageLayout = ImageLayout {
    version: 43,
    release: "8.0",
    runtime_methods: 7,
    dex_location: 8,
    dex_method_array: Some(48),
    strings: StringForm::InlineOrAscii,
    classes: &[CLASS_043],
    method: MethodLayout { entry_point: 2, ..V030.method },
    callers: Callers::Inline,
    ..V030
};

const V046: ImageLayout = ImageLayout {
    version: 46,
    release: "8.1",
    method: MethodLayout { conflict_flag: 0x0100_0000, ..V043.method },
    ..V043
};

const V056: ImageLayout = ImageLayout {
    version: 56,
    release: "9",
    runtime_methods: 9,
    classes: &[CLASS_056],
    method: MethodLayout { entry_point: 1, ..V046.method },
    ..V046
};

#[rustfmt::skip]
const V074: ImageLayout = ImageLayout {
    version: 74,
    release: "10",
    header: &[
        F::ReservationSize, F::ComponentCount, F::Begin, F::Size, F::Checksum, F::OatChecksum,
        F::OatFileBegin, F::OatDataBegin, F::OatDataEnd, F::OatFileEnd, F::BootBegin, F::BootSize,
        F::Roots, F::PointerSize, F::Sections, F::RuntimeMethods, F::DataSize, F::BlocksOffset,
        F::BlockCount, F::Padding,
    ],
    sections: &[
        OBJECTS, "fields", METHODS, "runtime methods", "imts", "imt conflict tables",
        "dex cache arrays", "interned strings", "class table", "string references", "metadata",
        BITMAP,
    ],
    dex_method_array: Some(56),
    ..V056
};

#[rustfmt::skip]
const V085: ImageLayout = ImageLayout {
    version: 85,
    release: "11",
    header: &[
        F::ReservationSize, F::ComponentCount, F::Begin, F::Size, F::Checksum, F::OatChecksum,
        F::OatFileBegin, F::OatDataBegin, F::OatDataEnd, F::OatFileEnd, F::BootBegin, F::BootSize,
        F::BootComponentCount, F::BootChecksum, F::Roots, F::PointerSize, F::Sections,
        F::RuntimeMethods, F::DataSize, F::BlocksOffset, F::BlockCount, F::Padding,
    ],
    dex_location: 12,
    dex_method_array: None,
    routes: Routes { native_waiting: &[GENERIC_JNI], ..V074.routes },
    ..V074
};

#[rustfmt::skip]
const V099: ImageLayout = ImageLayout {
    version: 99,
    release: "12",
    sections: &[
        OBJECTS, "fields", METHODS, "runtime methods", "imts", "imt conflict tables",
        "interned strings", "class table", "string references", "metadata", BITMAP,
    ],
    // From here on, a conflict is marked as abstract.
    method: MethodLayout {
        dex_index: 8, pointers: 16, conflict_flag: 0, code_item_in_pointer: true, ..V085.method
    },
    // Nterp cannot run every method, so an edit takes the interpreter that can.
    routes: Routes {
        interpreted: &[INTERPRETER, NTERP],
        interpreted_waiting: &[INTERPRETER, RESOLUTION],
        foreign_copy: &[INTERPRETER, NTERP, BOOT_CODE],
        ..V085.routes
    },
    ..V085
};

const V106: ImageLayout = ImageLayout { version: 106, release: "13", ..V099 };

#[rustfmt::skip]
const V108: ImageLayout = ImageLayout {
    version: 108,
    release: "14",
    sections: &[
        OBJECTS, "fields", METHODS, "runtime methods", "imts", "imt conflict tables",
        "interned strings", "class table", "string references", "dex cache arrays", "metadata",
        BITMAP,
    ],
    // Some code now initializes its class by itself.
    routes: Routes { compiled_waiting: &[RESOLUTION, CODE], ..V106.routes },
    ..V106
};

#[rustfmt::skip]
const V111: ImageLayout = ImageLayout {
    version: 111,
    release: "15",
    sections: &[
        OBJECTS, "fields", METHODS, "imts", "imt conflict tables", "runtime methods",
        "jni stub methods", "interned strings", "class table", "string references",
        "dex cache arrays", "metadata", BITMAP,
    ],
    // A native method may share the glue of a boot method with the same kinds of arguments.
    routes: Routes { native: &[GENERIC_JNI, BOOT_CODE], ..V108.routes },
    ..V108
};

const V118: ImageLayout = ImageLayout { version: 118, classes: &[CLASS_056, CLASS_118], ..V111 };

const V119: ImageLayout = ImageLayout { version: 119, release: "17", ..V118 };

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_have_the_size_of_arts_structure() {
        let sizes = LAYOUTS.map(|row| row.header_size());
        let wanted =
            [48, 52, 56, 140, 200, 208, 216, 216, 232, 248, 256, 248, 248, 256, 264, 264, 264];
        assert_eq!(sizes, wanted);
    }

    #[test]
    fn every_oat_version_names_a_row() {
        for oat in &crate::format::versions::LAYOUTS {
            assert_eq!(nearest_layout(oat.image_version).version, oat.image_version);
        }
    }
}
