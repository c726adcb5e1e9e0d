//! The table of versions. Each row says what changed since the row before.
//!
//! The rows follow each release's `runtime/oat.h` and `oat_writer.cc` in ART.

use super::vdex::{VDEX_006, VDEX_010, VDEX_019, VDEX_021, VDEX_027};
use crate::format::isa::Isa::{Arm, Arm64, Mips, Mips64, Riscv64, X86, X86_64};
use crate::format::layout::{
    CodeInfoForm, ElfLayout, ElfShape, EntryForm, Hashed, HeaderField as H, LatePatches, Layout,
    LookupForm, MethodLayout, Part, PcOrigin, RecordField as R, Table,
};
use crate::format::rules::releases as rules;

/// Every OAT version whose layout is known, oldest first.
pub static LAYOUTS: [Layout; 26] = [
    V007, V008, V039, V045, V048, V064, V079, V088, V124, V131, V138, V170, V183, V195, V199, V225,
    V230, V236, V239, V241, V244, V252, V254, V259, V265, V275,
];

const CMDLINE: (&str, &str) = ("dex2oat-cmdline", "");
const HOST: (&str, &str) = ("dex2oat-host", "X86_64");
const IMAGE: (&str, &str) = ("image-location", "/system/framework/boot.art");
const PIC: (&str, &str) = ("pic", "true");
const DEBUGGABLE: (&str, &str) = ("debuggable", "false");
const NATIVE_DEBUGGABLE: (&str, &str) = ("native-debuggable", "false");
const FILTER: (&str, &str) = ("compiler-filter", "speed");
const COPYING: (&str, &str) = ("concurrent-copying", "true");
const CONTEXT: (&str, &str) = ("classpath", "PCL[]");
const BOOT_PATH: (&str, &str) = ("bootclasspath", "");
const BOOT_SUMS: (&str, &str) = ("bootclasspath-checksums", "");
const APEX: (&str, &str) = ("apex-versions", "");
const NO_IMAGE: (&str, &str) = ("requires-image", "false");

#[rustfmt::skip]
const V007: Layout = Layout {
    version: 7,
    entry_points: Some([0x150, 0]),
    arm64_thread: 18,
    release: "4.4",
    rules: &rules::ANDROID_4_4,
    vdex: None,
    image_version: 5,
    elf: ElfLayout {
        shape: ElfShape::FirstFixed,
        page_size: 0x1000,
        has_build_id: false,
        has_dex_section: false,
        sizes_oatexec: true,
        marks_bss_strings: false,
        rel_ro: None,
    },
    header: &[
        H::Checksum, H::Isa, H::DexCount, H::ExecutableOffset, H::Trampolines, H::BootChecksum,
        H::BootAddress, H::StoreSize,
    ],
    trampolines: &[
        "interpreter-to-interpreter", "interpreter-to-compiled", "jni-lookup",
        "portable-resolution", "portable-to-interpreter", "resolution", "to-interpreter",
    ],
    isas: &[(2, Arm), (3, X86), (4, Mips)],
    generic_features: 0,
    padded_keys: &[],
    sole_key: Some("image-location"),
    app_key: "image-location",
    default_keys: &[IMAGE],
    order: &[Part::Records, Part::Dex, Part::Classes],
    record: &[R::Checksum, R::DexOffset, R::InlineClassOffsets],
    multidex_separator: b':',
    has_external_dex: false,
    lookup_form: LookupForm::Halves,
    bss_has_dex_caches: false,
    has_quickening_in_maps: false,
    bss_index_bits: Some(16),
    pc_origin: PcOrigin::Mapping,
    statuses: &[
        (-1, "error"), (0, "not-ready"), (1, "idx"), (2, "loaded"), (3, "resolved"),
        (4, "verifying"), (5, "retry-verification-at-runtime"), (6, "verifying-at-runtime"),
        (7, "verified"), (8, "initializing"), (9, "initialized"),
    ],
    classes_count_methods: false,
    entry: EntryForm::Whole,
    method: MethodLayout {
        tables: &[],
        has_frame: false,
        has_size: true,
        table_flag: 0,
        aligns_header: true,
        empty_leads_to_vdex: false,
        code_info: CodeInfoForm::None,
        has_plain_maps: true,
        inlines_across_dex: false,
    },
    checksum: &[Hashed::Identity, Hashed::Records, Hashed::EntryPoints, Hashed::ClassesWithMethods],
    late_patches: LatePatches::InBootFiles,
};

/// Only the code that checks for a stack overflow changed.
const V008: Layout = Layout { version: 8, entry_points: None, ..V007 };

#[rustfmt::skip]
const V039: Layout = Layout {
    version: 39,
    entry_points: Some([0x118, 0x1b8]),
    release: "5.0",
    rules: &rules::ANDROID_5_0,
    image_version: 9,
    elf: ElfLayout { shape: ElfShape::Fixed, ..V008.elf },
    header: &[
        H::Checksum, H::Isa, H::IsaFeatures, H::DexCount, H::ExecutableOffset, H::Trampolines,
        H::PatchDelta, H::BootChecksum, H::BootAddress, H::StoreSize,
    ],
    trampolines: &[
        "interpreter-to-interpreter", "interpreter-to-compiled", "jni-lookup",
        "portable-imt-conflict", "portable-resolution", "portable-to-interpreter",
        "generic-jni", "imt-conflict", "resolution", "to-interpreter",
    ],
    isas: &[(3, Arm), (2, Arm64), (4, X86), (5, X86_64), (6, Mips)],
    sole_key: None,
    default_keys: &[CMDLINE, HOST, IMAGE],
    order: &[Part::Records, Part::VendorTable, Part::Dex, Part::Classes, Part::Maps],
    statuses: &[
        (-2, "retired"), (-1, "error"), (0, "not-ready"), (1, "idx"), (2, "loaded"),
        (3, "resolving"), (4, "resolved"), (5, "verifying"), (6, "retry-verification-at-runtime"),
        (7, "verifying-at-runtime"), (8, "verified"), (9, "initializing"), (10, "initialized"),
    ],
    entry: EntryForm::CodeAndGcMap,
    method: MethodLayout {
        tables: &[Table::Mapping, Table::Vmap],
        has_frame: true,
        has_plain_maps: false,
        ..V008.method
    },
    checksum: &[Hashed::Identity, Hashed::Records, Hashed::Maps, Hashed::EntryPoints, Hashed::Methods],
    late_patches: LatePatches::InAllTiedToAnImage,
    ..V008
};

const V045: Layout = Layout {
    version: 45,
    release: "5.1",
    rules: &rules::ANDROID_5_1,
    image_version: 12,
    default_keys: &[CMDLINE, HOST, IMAGE, PIC],
    entry: EntryForm::Code,
    method: MethodLayout { tables: &[Table::Mapping, Table::Vmap, Table::GcMap], ..V039.method },
    ..V039
};

/// Intel's own number.
const V048: Layout = Layout { version: 48, entry_points: None, ..V045 };

#[rustfmt::skip]
const V064: Layout = Layout {
    version: 64,
    entry_points: Some([0x108, 0x190]),
    release: "6",
    rules: &rules::ANDROID_6,
    image_version: 17,
    elf: ElfLayout { shape: ElfShape::SymbolsFirst, ..V048.elf },
    trampolines: &[
        "interpreter-to-interpreter", "interpreter-to-compiled", "jni-lookup",
        "generic-jni", "imt-conflict", "resolution", "to-interpreter",
    ],
    isas: &[(3, Arm), (2, Arm64), (4, X86), (5, X86_64), (6, Mips), (7, Mips64)],
    pc_origin: PcOrigin::ElfIfOffsetStated,
    method: MethodLayout { code_info: CodeInfoForm::ByteFields, ..V048.method },
    generic_features: 1, // More than one core.
    default_keys: &[("classpath", ""), DEBUGGABLE, CMDLINE, HOST, IMAGE, PIC],
    checksum: &[
        Hashed::Identity, Hashed::BlankClasses, Hashed::Records, Hashed::Maps,
        Hashed::EntryPoints, Hashed::Methods,
    ],
    late_patches: LatePatches::Never,
    ..V048
};

#[rustfmt::skip]
const V079: Layout = Layout {
    version: 79,
    entry_points: Some([0x110, 0x1a0]),
    arm64_thread: 19,
    release: "7.0",
    rules: &rules::ANDROID_7,
    image_version: 29,
    elf: ElfLayout { shape: ElfShape::DynamicLast, ..V064.elf },
    default_keys: &[
        ("classpath", ""), FILTER, DEBUGGABLE, CMDLINE, HOST, ("has-patch-info", "false"), IMAGE,
        NATIVE_DEBUGGABLE, PIC,
    ],
    order: &[Part::Records, Part::Dex, Part::LookupTable, Part::ClassOffsets, Part::Classes, Part::Maps],
    record: &[R::Checksum, R::DexOffset, R::ClassOffsets, R::LookupTable],
    bss_has_dex_caches: true,
    has_quickening_in_maps: true,
    method: MethodLayout { tables: &[Table::Vmap], code_info: CodeInfoForm::ByteRows, ..V064.method },
    checksum: &[
        Hashed::Records, Hashed::OriginalDex, Hashed::ClassesAndMaps,
        Hashed::TextWithoutTrampolinePadding, Hashed::Identity, Hashed::EntryPoints,
    ],
    ..V064
};

const V088: Layout = Layout { version: 88, release: "7.1", image_version: 30, ..V079 };

#[rustfmt::skip]
const V124: Layout = Layout {
    version: 124,
    entry_points: Some([0x11c, 0x1b8]),
    release: "8.0",
    rules: &rules::ANDROID_8_0,
    vdex: Some(&VDEX_006),
    image_version: 43,
    generic_features: 0,
    elf: ElfLayout { has_build_id: true, ..V088.elf },
    default_keys: &[
        ("classpath", ""), FILTER, COPYING, DEBUGGABLE, CMDLINE, HOST, IMAGE, NATIVE_DEBUGGABLE, PIC,
    ],
    order: &[Part::Records, Part::LookupTable, Part::ClassOffsets, Part::Classes, Part::Maps],
    statuses: &[
        (-3, "retired"), (-2, "error-resolved"), (-1, "error-unresolved"), (0, "not-ready"),
        (1, "idx"), (2, "loaded"), (3, "resolving"), (4, "resolved"), (5, "verifying"),
        (6, "retry-verification-at-runtime"), (7, "verifying-at-runtime"), (8, "verified"),
        (9, "initializing"), (10, "initialized"),
    ],
    method: MethodLayout {
        tables: &[Table::CodeInfo, Table::MethodInfo],
        aligns_header: false,
        empty_leads_to_vdex: true,
        code_info: CodeInfoForm::BitRows,
        ..V088.method
    },
    checksum: &[
        Hashed::LookupTables, Hashed::Records, Hashed::ClassesAndMaps,
        Hashed::TextWithoutTrampolinePadding, Hashed::Identity, Hashed::EntryPoints,
    ],
    ..V088
};

#[rustfmt::skip]
const V131: Layout = Layout {
    version: 131,
    entry_points: Some([0x124, 0x1c0]),
    release: "8.1",
    rules: &rules::ANDROID_8_1,
    has_quickening_in_maps: false,
    vdex: Some(&VDEX_010),
    image_version: 46,
    header: &[
        H::Checksum, H::Isa, H::IsaFeatures, H::DexCount, H::RecordsOffset, H::ExecutableOffset,
        H::Trampolines, H::PatchDelta, H::BootChecksum, H::BootAddress, H::StoreSize,
    ],
    default_keys: &[CONTEXT, FILTER, COPYING, DEBUGGABLE, CMDLINE, HOST, IMAGE, NATIVE_DEBUGGABLE, PIC],
    order: &[
        Part::LookupTable, Part::LayoutSections, Part::ClassOffsets, Part::Classes,
        Part::BssMapping, Part::Maps, Part::Records,
    ],
    record: &[
        R::Checksum, R::DexOffset, R::ClassOffsets, R::LookupTable, R::ProfileTable,
        R::BssMappings(&["method"]),
    ],
    multidex_separator: b'!',
    statuses: &[
        (-3, "retired"), (-2, "error-resolved"), (-1, "error-unresolved"), (0, "not-ready"),
        (1, "idx"), (2, "loaded"), (3, "resolving"), (4, "resolved"), (5, "verifying"),
        (6, "retry-verification-at-runtime"), (7, "verifying-at-runtime"), (8, "verified"),
        (9, "superclass-validated"), (10, "initializing"), (11, "initialized"),
    ],
    checksum: &[Hashed::Tables, Hashed::TextWithoutTrampolinePadding, Hashed::Identity, Hashed::EntryPoints],
    ..V124
};

#[rustfmt::skip]
const V138: Layout = Layout {
    version: 138,
    release: "9",
    rules: &rules::ANDROID_9,
    vdex: Some(&VDEX_019),
    image_version: 56,
    elf: ElfLayout { has_dex_section: true, sizes_oatexec: false, ..V131.elf },
    record: &[
        R::Checksum, R::DexOffset, R::ClassOffsets, R::LookupTable, R::ProfileTable,
        R::BssMappings(&["method", "type", "string"]),
    ],
    has_external_dex: true,
    bss_index_bits: None,
    pc_origin: PcOrigin::Elf,
    bss_has_dex_caches: false,
    statuses: &[
        (0, "not-ready"), (1, "retired"), (2, "error-resolved"), (3, "error-unresolved"),
        (4, "idx"), (5, "loaded"), (6, "resolving"), (7, "resolved"), (8, "verifying"),
        (9, "retry-verification-at-runtime"), (10, "verifying-at-runtime"), (11, "verified"),
        (12, "superclass-validated"), (13, "initializing"), (14, "initialized"),
    ],
    ..V131
};

#[rustfmt::skip]
const V170: Layout = Layout {
    version: 170,
    entry_points: Some([0x134, 0x1d0]),
    release: "10",
    rules: &rules::ANDROID_10,
    vdex: Some(&VDEX_021),
    image_version: 74,
    elf: ElfLayout { rel_ro: Some((".data.bimg.rel.ro", "oatdatabimgrelro")), ..V138.elf },
    header: &[
        H::Checksum, H::Isa, H::IsaFeatures, H::DexCount, H::RecordsOffset, H::ExecutableOffset,
        H::Trampolines, H::StoreSize,
    ],
    trampolines: &["jni-lookup", "generic-jni", "imt-conflict", "resolution", "to-interpreter"],
    app_key: "classpath",
    default_keys: &[BOOT_PATH, BOOT_SUMS, CONTEXT, FILTER, COPYING, DEBUGGABLE, NATIVE_DEBUGGABLE],
    lookup_form: LookupForm::Packed,
    method: MethodLayout {
        tables: &[Table::CodeInfo],
        has_frame: false,
        code_info: CodeInfoForm::Varints,
        ..V138.method
    },
    checksum: &[Hashed::Tables, Hashed::TextWithoutTrampolinePadding, Hashed::RelRo, Hashed::Header],
    ..V138
};

#[rustfmt::skip]
const V183: Layout = Layout {
    version: 183,
    entry_points: Some([0x138, 0x1d0]),
    release: "11",
    rules: &rules::ANDROID_11,
    image_version: 85,
    trampolines: &[
        "jni-lookup", "critical-jni-lookup", "generic-jni", "imt-conflict", "resolution",
        "to-interpreter",
    ],
    isas: &[(3, Arm), (2, Arm64), (4, X86), (5, X86_64)],
    statuses: &[
        (0, "not-ready"), (1, "retired"), (2, "error-resolved"), (3, "error-unresolved"),
        (4, "idx"), (5, "loaded"), (6, "resolving"), (7, "resolved"), (8, "verifying"),
        (9, "retry-verification-at-runtime"), (10, "verified-needs-access-checks"),
        (11, "verified"), (12, "superclass-validated"), (13, "initializing"), (14, "initialized"),
        (15, "visibly-initialized"),
    ],
    method: MethodLayout { code_info: CodeInfoForm::Interleaved, ..V170.method },
    checksum: &[Hashed::Tables, Hashed::Text, Hashed::RelRo, Hashed::Header],
    ..V170
};

const BSS_195: R = R::BssMappings(&["method", "type", "public-type", "package-type", "string"]);

#[rustfmt::skip]
const V195: Layout = Layout {
    version: 195,
    entry_points: Some([0x130, 0x1c8]),
    release: "12",
    rules: &rules::ANDROID_12,
    vdex: Some(&VDEX_027),
    image_version: 99,
    trampolines: &[
        "jni-lookup", "critical-jni-lookup", "generic-jni", "imt-conflict", "resolution",
        "to-interpreter", "nterp",
    ],
    default_keys: &[
        APEX, BOOT_PATH, BOOT_SUMS, CONTEXT, FILTER, COPYING, DEBUGGABLE, NATIVE_DEBUGGABLE, NO_IMAGE,
    ],
    order: &[
        Part::LayoutSections, Part::ClassOffsets, Part::Classes, Part::BssMapping, Part::Maps,
        Part::Records,
    ],
    record: &[R::Checksum, R::DexOffset, R::ClassOffsets, R::LookupTable, R::ProfileTable, BSS_195],
    classes_count_methods: true,
    method: MethodLayout {
        has_size: false,
        table_flag: 1 << 30,
        code_info: CodeInfoForm::InterleavedWithSize,
        ..V183.method
    },
    ..V183
};

const V199: Layout = Layout { version: 199, release: "12L", ..V195 };

#[rustfmt::skip]
const V225: Layout = Layout {
    version: 225,
    entry_points: Some([0x128, 0x1c0]),
    release: "13",
    rules: &rules::ANDROID_13,
    image_version: 106,
    header: &[
        H::Checksum, H::Isa, H::IsaFeatures, H::DexCount, H::RecordsOffset, H::BcpInfoOffset,
        H::ExecutableOffset, H::Trampolines, H::StoreSize,
    ],
    order: &[
        Part::LayoutSections, Part::ClassOffsets, Part::Classes, Part::BssMapping, Part::Maps,
        Part::Records, Part::BcpInfo,
    ],
    method: MethodLayout { inlines_across_dex: true, ..V199.method },
    ..V199
};

const V230: Layout = Layout {
    version: 230,
    entry_points: Some([0x12c, 0x1c0]),
    release: "14",
    rules: &rules::ANDROID_14,
    image_version: 108,
    isas: &[(3, Arm), (2, Arm64), (4, Riscv64), (5, X86), (6, X86_64)],
    ..V225
};

/// An update of the ART module, which lacks the changes that the main branch made at 232 and 233.
const V236: Layout = Layout { version: 236, ..V230 };

#[rustfmt::skip]
const V239: Layout = Layout {
    version: 239,
    // Devices of this release have pages of 4 or of 16 KiB, and both take the larger.
    elf: ElfLayout { page_size: 0x4000, ..V236.elf },
    rules: &rules::ANDROID_14_QPR2,
    record: &[
        R::Magic, R::Checksum, R::Signature, R::DexOffset, R::ClassOffsets, R::LookupTable,
        R::ProfileTable, BSS_195,
    ],
    method: MethodLayout { table_flag: 0, ..V236.method },
    ..V236
};

#[rustfmt::skip]
const V241: Layout = Layout {
    version: 241,
    entry_points: None,
    record: &[
        R::Magic, R::Checksum, R::Signature, R::DexOffset, R::ClassOffsets, R::LookupTable,
        R::ProfileTable,
        R::BssMappings(&["method", "type", "public-type", "package-type", "string", "method-type"]),
    ],
    ..V239
};

const V244: Layout = Layout {
    version: 244,
    entry_points: Some([0x120, 0x1b0]),
    release: "15",
    image_version: 111,
    elf: ElfLayout { rel_ro: Some((".data.img.rel.ro", "oatdataimgrelro")), ..V241.elf },
    ..V241
};

const V252: Layout = Layout {
    version: 252,
    entry_points: Some([0x118, 0x1a0]),
    image_version: 118,
    elf: ElfLayout { page_size: 0x1000, ..V244.elf },
    ..V244
};

const V254: Layout = Layout { version: 254, ..V252 };

#[rustfmt::skip]
const V259: Layout = Layout {
    version: 259,
    release: "16",
    elf: ElfLayout { shape: ElfShape::DynamicFirst, page_size: 0x4000, ..V254.elf },
    header: &[
        H::Checksum, H::Isa, H::IsaFeatures, H::DexCount, H::RecordsOffset, H::BcpInfoOffset,
        H::BaseOffset, H::ExecutableOffset, H::Trampolines, H::StoreSize,
    ],
    padded_keys: &[("dex2oat-cmdline", 2048), ("apex-versions", 1024)],
    default_keys: &[
        APEX, BOOT_PATH, BOOT_SUMS, CONTEXT, FILTER, COPYING, DEBUGGABLE, CMDLINE,
        NATIVE_DEBUGGABLE, NO_IMAGE,
    ],
    ..V254
};

#[rustfmt::skip]
const V265: Layout = Layout {
    version: 265,
    default_keys: &[
        APEX, BOOT_PATH, BOOT_SUMS, CONTEXT, FILTER, COPYING, DEBUGGABLE, CMDLINE,
        ("enable-profile-code", "false"), NATIVE_DEBUGGABLE, NO_IMAGE,
    ],
    ..V259
};

#[rustfmt::skip]
const V275: Layout = Layout {
    version: 275,
    entry_points: None,
    release: "17",
    image_version: 119,
    elf: ElfLayout { has_dex_section: false, marks_bss_strings: true, ..V265.elf },
    order: &[
        Part::ProfileMetadata, Part::ClassOffsets, Part::Classes, Part::BssMapping, Part::Maps,
        Part::Records, Part::BcpInfo,
    ],
    ..V265
};
