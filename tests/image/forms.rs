//! Where some releases put things in an image, as plain offsets. They are worked out from ART's
//! structures apart from the reader's table, so that a slip in either shows.

#[derive(Clone, Copy)]
pub(crate) struct Form {
    pub(crate) version: u16,
    pub(crate) oat_version: u16,
    pub(crate) isa: &'static str,
    pub(crate) is_boot: bool,
    pub(crate) header: HeaderForm,
    pub(crate) dex_location: usize,
    pub(crate) strings: Strings,
    pub(crate) class: ClassForm,
    pub(crate) method: MethodForm,
}

impl Form {
    pub(crate) fn is_4_4(&self) -> bool {
        self.version == 5
    }

    pub(crate) fn is_5_0(&self) -> bool {
        self.version == 9
    }
}

#[derive(Clone, Copy)]
pub(crate) struct HeaderForm {
    pub(crate) size: usize,
    /// The image's address, and then its size.
    pub(crate) begin: usize,
    /// The OAT checksum, and then its four addresses.
    pub(crate) oat: usize,
    pub(crate) roots: usize,
    /// The first section, if there are any. The pointer size then follows the roots.
    pub(crate) sections: Option<usize>,
    pub(crate) bitmap: usize,
    pub(crate) packing: Packing,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Packing {
    None,
    Whole,
    Blocks,
}

#[derive(Clone, Copy)]
pub(crate) enum Strings {
    InArray,
    Utf16,
    Ascii,
}

#[derive(Clone, Copy)]
pub(crate) struct ClassForm {
    pub(crate) dex_cache: usize,
    pub(crate) methods: Methods,
    pub(crate) definition: usize,
    /// Where the word is that says "a reference of 4 bytes", if the release has that.
    pub(crate) reference_type: Option<usize>,
    pub(crate) status: usize,
    pub(crate) status_shift: u32,
}

#[derive(Clone, Copy)]
pub(crate) enum Methods {
    /// The direct and the virtual methods.
    Objects([usize; 2]),
    /// The same, and their counts.
    Counted([usize; 2], [usize; 2]),
    Prefixed(usize),
    /// The same, in the order of the DEX's method ids.
    Sorted(usize),
}

#[derive(Clone, Copy)]
pub(crate) struct MethodForm {
    pub(crate) size: usize,
    pub(crate) class: usize,
    pub(crate) flags: usize,
    pub(crate) index: usize,
    pub(crate) entry_point: usize,
    pub(crate) interpreter_entry: Option<usize>,
}

pub(crate) const ALL: [Form; 10] = [
    ANDROID_4_4,
    ANDROID_5,
    ANDROID_5_1,
    ANDROID_6,
    ANDROID_7,
    ANDROID_8_1,
    ANDROID_11,
    BOOT_12,
    ANDROID_15,
    ANDROID_16,
];

/// Where a method of Android 4.4 repeats the size of its frame.
pub(crate) const FRAME_SIZE_4_4: usize = 52;
/// Where one of Android 5.0 points to its GC map.
pub(crate) const GC_MAP_5_0: usize = 48;

#[rustfmt::skip]
pub(crate) const ANDROID_4_4: Form = Form {
    version: 5, oat_version: 7, dex_location: 16,
    header: HeaderForm { size: 48, roots: 44, ..ANDROID_5.header },
    class: ClassForm { methods: Methods::Objects([20, 48]), definition: 68, status: 100, ..ANDROID_5.class },
    method: MethodForm { size: 80, flags: 28, interpreter_entry: Some(44), ..ANDROID_5.method },
    ..ANDROID_5
};

#[rustfmt::skip]
pub(crate) const ANDROID_5: Form = Form {
    version: 9, oat_version: 39, isa: "arm", is_boot: true,
    header: HeaderForm { size: 52, begin: 8, oat: 24, roots: 48, sections: None, bitmap: 16, packing: Packing::None },
    dex_location: 12, strings: Strings::InArray,
    class: ClassForm {
        dex_cache: 16, methods: Methods::Objects([20, 52]), definition: 72, reference_type: None, status: 104, status_shift: 0,
    },
    method: MethodForm { size: 72, class: 8, flags: 56, index: 64, entry_point: 40, interpreter_entry: Some(24) },
};

#[rustfmt::skip]
const ANDROID_5_1: Form = Form {
    version: 12, oat_version: 45, isa: "arm64",
    header: HeaderForm { size: 56, ..ANDROID_5.header },
    class: ClassForm { methods: Methods::Objects([24, 52]), ..ANDROID_5.class },
    method: MethodForm { size: 64, class: 8, flags: 20, index: 28, entry_point: 56, interpreter_entry: Some(40) },
    ..ANDROID_5
};

#[rustfmt::skip]
const ANDROID_6: Form = Form {
    version: 17, oat_version: 64, isa: "arm", is_boot: true,
    header: HeaderForm { size: 140, begin: 8, oat: 16, roots: 40, sections: Some(52), bitmap: 84, packing: Packing::None },
    dex_location: 12, strings: Strings::Utf16,
    class: ClassForm {
        dex_cache: 16, methods: Methods::Counted([48, 72], [96, 116]), definition: 88, reference_type: Some(124), status: 132, status_shift: 0,
    },
    method: MethodForm { size: 40, class: 0, flags: 12, index: 20, entry_point: 36, interpreter_entry: Some(28) },
};

#[rustfmt::skip]
const ANDROID_7: Form = Form {
    version: 29, oat_version: 79, isa: "arm", is_boot: false,
    header: HeaderForm { size: 200, begin: 8, oat: 16, roots: 56, sections: Some(72), bitmap: 136, packing: Packing::None },
    class: ClassForm {
        dex_cache: 20, methods: Methods::Prefixed(64), definition: 92, reference_type: Some(112), status: 120, status_shift: 0,
    },
    method: MethodForm { size: 36, class: 0, flags: 4, index: 12, entry_point: 32, interpreter_entry: None },
    ..ANDROID_6
};

#[rustfmt::skip]
pub(crate) const ANDROID_8_1: Form = Form {
    version: 46, oat_version: 131, isa: "x86", is_boot: false,
    header: HeaderForm { size: 216, bitmap: 144, packing: Packing::Whole, ..ANDROID_7.header },
    dex_location: 8, strings: Strings::Ascii,
    class: ClassForm {
        dex_cache: 16, methods: Methods::Prefixed(48), definition: 80, reference_type: Some(104), status: 112, status_shift: 0,
    },
    method: MethodForm { size: 32, entry_point: 28, ..ANDROID_7.method },
};

#[rustfmt::skip]
pub(crate) const ANDROID_11: Form = Form {
    version: 85, oat_version: 183, isa: "x86_64", dex_location: 12,
    header: HeaderForm { size: 256, begin: 16, oat: 28, roots: 64, sections: Some(72), bitmap: 160, packing: Packing::Blocks },
    class: ClassForm { status_shift: 28, ..ANDROID_8_1.class },
    method: MethodForm { size: 40, entry_point: 32, ..ANDROID_8_1.method },
    ..ANDROID_8_1
};

#[rustfmt::skip]
pub(crate) const BOOT_12: Form = Form {
    version: 99, oat_version: 195, isa: "arm", is_boot: true,
    header: HeaderForm { size: 248, bitmap: 152, ..ANDROID_11.header },
    method: MethodForm { size: 24, index: 8, entry_point: 20, ..ANDROID_11.method },
    ..ANDROID_11
};

#[rustfmt::skip]
const ANDROID_15: Form = Form {
    version: 118, oat_version: 252, is_boot: false,
    header: HeaderForm { size: 264, bitmap: 168, ..BOOT_12.header },
    ..BOOT_12
};

#[rustfmt::skip]
const ANDROID_16: Form = Form {
    oat_version: 265, isa: "arm64",
    class: ClassForm { methods: Methods::Sorted(48), definition: 72, reference_type: Some(96), status: 104, ..ANDROID_15.class },
    method: MethodForm { size: 32, entry_point: 24, ..ANDROID_15.method },
    ..ANDROID_15
};
