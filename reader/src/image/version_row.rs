//! What a row of the table of image versions can say.
//!
//! Follows ART's `runtime/image.h`, `runtime/art_method.h` and `runtime/mirror/class.h`.

use std::fmt;

/// Everything that differs between the versions of an image.
#[derive(Clone, Copy, Debug)]
pub struct ImageLayout {
    /// The number in the header.
    pub version: u16,
    /// The first Android release that has it.
    pub release: &'static str,
    /// The fields after magic and version, in order.
    pub(super) header: &'static [Field],
    /// The names of the entries in [`Field::Sections`].
    pub(super) sections: &'static [&'static str],
    /// The number of entries in [`Field::RuntimeMethods`].
    pub(super) runtime_methods: usize,
    /// Whether the first object of a 32-bit word of the bitmap has its highest bit, not its lowest.
    pub(super) bitmap_starts_high: bool,
    /// Where a `DexCache` object keeps the location of its DEX.
    pub(super) dex_location: usize,
    /// Where it points to its array of methods, in the versions whose locations may be elsewhere.
    pub(super) dex_method_array: Option<usize>,
    pub(super) strings: StringForm,
    /// More than one, where ART changed its classes and kept the version number.
    pub(super) classes: &'static [ClassLayout],
    pub(super) method: MethodLayout,
    pub(super) routes: Routes,
    /// Whether dex2oat links a class that is defined twice by its last definition, which it does not
    /// compile. The methods are then interpreted, though the first definition has code.
    pub(super) loses_code_of_duplicates: bool,
    /// How other compiled code can get past the entry point of a boot method.
    pub callers: Callers,
}

/// A field of the header. Each is one word, but for the two tables.
#[allow(missing_docs, reason = "internal; most are named as in ART's ImageHeader")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    ReservationSize,
    ComponentCount,
    Begin,
    /// The size in memory, header included and bitmap not.
    Size,
    BitmapOffset,
    BitmapSize,
    Checksum,
    OatChecksum,
    OatFileBegin,
    OatDataBegin,
    OatDataEnd,
    OatFileEnd,
    BootBegin,
    BootSize,
    BootOatBegin,
    BootOatSize,
    BootComponentCount,
    BootChecksum,
    PatchDelta,
    Roots,
    PointerSize,
    CompilePic,
    IsPic,
    /// An offset and a size for each section.
    Sections,
    /// The 64-bit addresses of the methods that ART itself uses as markers.
    RuntimeMethods,
    StorageMode,
    /// The size in the file of all that lies between header and bitmap, without padding.
    DataSize,
    BlocksOffset,
    BlockCount,
    Padding,
}

/// The size of magic and version.
const FIRST_FIELD: usize = 8;

impl ImageLayout {
    /// Where `wanted` lies in the header, if this version has it.
    pub fn offset_of(&self, wanted: Field) -> Option<usize> {
        let index = self.header.iter().position(|&field| field == wanted)?;
        Some(self.end_of(&self.header[..index]))
    }

    /// The size of the header.
    pub fn header_size(&self) -> usize {
        self.end_of(self.header)
    }

    /// Where the header has the offset of the section of this name. Its size follows.
    pub(super) fn section_entry(&self, name: &str) -> Option<usize> {
        let index = self.sections.iter().position(|&section| section == name)?;
        Some(self.offset_of(Field::Sections)? + 8 * index)
    }

    /// Where the header has the offset of the bitmap. Its size follows.
    pub fn bitmap_entry(&self) -> usize {
        self.section_entry(BITMAP).or(self.offset_of(Field::BitmapOffset)).unwrap_or_default()
    }

    fn end_of(&self, fields: &[Field]) -> usize {
        let mut end = FIRST_FIELD;
        for field in fields {
            end += match field {
                Field::Sections => 8 * self.sections.len(),
                Field::RuntimeMethods => 8 * self.runtime_methods,
                _ => 4,
            };
        }
        end
    }
}

/// The section of Java objects, which starts with the header.
pub(super) const OBJECTS: &str = "objects";
/// The section of `ArtMethod` structures, once those are no longer objects.
pub(super) const METHODS: &str = "methods";
/// One bit for each 8 bytes of the objects, set where one starts.
pub(super) const BITMAP: &str = "bitmap";

/// How a `java.lang.String` holds its text.
#[derive(Clone, Copy, Debug)]
pub(super) enum StringForm {
    /// As part of a `char[]`.
    InArray,
    /// As UTF-16 at its own end.
    Inline,
    /// The same, but in bytes if it is ASCII. The lowest bit of the count is then 0.
    InlineOrAscii,
}

/// Offsets in a `java.lang.Class` object.
#[derive(Clone, Copy, Debug)]
pub(super) struct ClassLayout {
    pub(super) dex_cache: usize,
    pub(super) methods: MethodLists,
    /// The index of its definition in the DEX.
    pub(super) definition: usize,
    /// A word that is the same in every class from a DEX, and so shows that the layout is right.
    pub(super) primitive_type: usize,
    pub(super) not_primitive: u32,
    pub(super) status: usize,
    /// The bits below the status in its word serve fast subtype checks.
    pub(super) status_shift: u32,
}

/// How a class leads to its methods.
#[derive(Clone, Copy, Debug)]
pub(super) enum MethodLists {
    /// Through two arrays of references, for direct and virtual methods.
    Objects { arrays: [usize; 2] },
    /// Through two plain arrays, whose lengths are in the class.
    Counted { arrays: [usize; 2], counts: [usize; 2] },
    /// Through one array that starts with its length.
    Prefixed { array: usize },
}

/// Offsets in an `ArtMethod`.
#[derive(Clone, Copy, Debug)]
pub(super) struct MethodLayout {
    pub(super) declaring_class: usize,
    pub(super) access_flags: usize,
    /// The index of its id in the DEX.
    pub(super) dex_index: usize,
    /// Where the pointers start, before that is rounded up to their size.
    pub(super) pointers: usize,
    /// The size of a pointer, if it is the same on every instruction set.
    pub(super) fixed_pointer_size: Option<usize>,
    /// Which of the pointers is the entry point. Where methods are in arrays, it is the last field.
    pub(super) entry_point: usize,
    /// Whether the offset of its code item is in its first pointer, rather than after its flags.
    pub(super) code_item_in_pointer: bool,
    /// Which of them the interpreter calls instead.
    pub(super) interpreter_entry: Option<usize>,
    /// The words that repeat what the OAT file says about the code, by offset.
    pub(super) facts: &'static [(usize, Fact)],
    /// The access flag of a copy that stands for two default methods, and only throws.
    pub(super) conflict_flag: u32,
}

/// Something about a method's code that old versions repeat in the method.
#[derive(Clone, Copy, Debug)]
pub(super) enum Fact {
    GcMap,
    MappingTable,
    VmapTable,
    FrameSize,
    CoreSpills,
    FpSpills,
}

/// A few instructions in the first boot file that lead a call into ART.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stub {
    /// Calls a native method that has no compiled glue.
    GenericJni,
    /// Initializes the method's class, and then goes on to the method.
    Resolution,
    /// Runs the method in the interpreter, or throws if it is abstract.
    ToInterpreter,
    /// Runs the method in the faster interpreter of Android 12 and later.
    Nterp,
}

impl Stub {
    /// Its name among [`Oat::trampolines`](crate::Oat::trampolines), such as `to-interpreter`.
    pub fn name(self) -> &'static str {
        match self {
            Self::GenericJni => "generic-jni",
            Self::Resolution => "resolution",
            Self::ToInterpreter => "to-interpreter",
            Self::Nterp => "nterp",
        }
    }
}

impl fmt::Display for Stub {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A kind of place that an entry point may lead to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// The method's own code.
    Code,
    /// A stub.
    Stub(Stub),
    /// Code in a boot file that the image was compiled against.
    BootCode,
}

/// The routes that each kind of method may take. An edit gives it the first.
///
/// Follows `ImageWriter::GetQuickCode`. A method is *waiting* if it is static and its class has yet to
/// be initialized, which its first call must see to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Routes {
    pub(super) compiled_waiting: &'static [Route],
    pub(super) interpreted: &'static [Route],
    pub(super) interpreted_waiting: &'static [Route],
    /// A native method without compiled glue.
    pub(super) native: &'static [Route],
    pub(super) native_waiting: &'static [Route],
    /// A copy of a default method from another image.
    pub(super) foreign_copy: &'static [Route],
}

/// How compiled code can run a boot method without a look at its entry point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callers {
    /// It jumps straight to the code.
    Call,
    /// It does that, or has the method's body built in.
    CallOrInline,
    /// It has the method's body built in.
    Inline,
}
