//! What the pc of a frame means, and whether the rest of its line agrees.
//!
//! | Log | The pc counts from | Source |
//! |---|---|---|
//! | Up to Android 5 | The executable mapping | libbacktrace, `FormatFrameData` |
//! | 6 to 8.1, with `(offset 0x…)` | ELF address 0 | `BacktraceMap::GetRelativePc` |
//! | 6 to 8.1, without it | The executable mapping | In its own process, libunwind knows neither offset nor load base |
//! | From 9 | ELF address 0 | libunwindstack, `Elf::GetRelPc` |
//! | From 9, in bytecode | The mapping of the DEX | `Unwinder::FillInDexFrame` |

use std::fmt;

use super::frame::LogFrame;
use crate::app::{AddressKind, BytecodeMap, BytecodeSymbol, Lookup, Symbol, Symbolizer};
use crate::base::{Address, FileOffset, OatOffset, Result};
use crate::format::layout::PcOrigin;
use crate::oat::{Oat, Place};
use crate::symbols::java::PlainName;

/// A mapping starts at a multiple of the device's page size, which is one of these.
const PAGE_SIZES: [usize; 2] = [0x1000, 0x4000];
/// Unwinders differ in whether `+N` has the Thumb bit, and the step back into the call. In another
/// build a method moves by its alignment at least, which is more.
const OFFSET_TOLERANCE: u64 = 4;

/// What a frame lies in, with every reason to doubt it.
#[derive(Clone, Debug)]
pub struct Resolved<S> {
    symbol: S,
    doubts: Vec<Doubt>,
}

/// A sign that a file is not the one that the device ran.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Doubt {
    /// The frame has another build ID than the file.
    BuildId,
    /// The frame's `(offset …)` is not where a mapping of the file would start.
    Offset,
    /// The frame's `(name+N)` is not what the file has there.
    Function,
    /// The frame has neither offset nor name, and the archive has bytecode at that place of several
    /// DEX files.
    WhichDex,
    /// The file is from another installation of the package; see
    /// [`Found::is_other_installation`](super::Found::is_other_installation).
    Installation,
}

impl<S> Resolved<S> {
    /// What the file has at that place.
    pub fn symbol(&self) -> &S {
        &self.symbol
    }

    /// Empty if nothing in the frame speaks against it.
    pub fn doubts(&self) -> &[Doubt] {
        &self.doubts
    }
}

impl Doubt {
    /// `build-id`, `offset`, `function`, `which-dex` or `installation`.
    pub fn name(self) -> &'static str {
        match self {
            Self::BuildId => "build-id",
            Self::Offset => "offset",
            Self::Function => "function",
            Self::WhichDex => "which-dex",
            Self::Installation => "installation",
        }
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::BuildId => "in a file of another build ID",
            Self::Offset => "the log's offset contradicts this file",
            Self::Function => "the log's name contradicts this file",
            Self::WhichDex => "the log does not say which DEX",
            Self::Installation => "in another installation of the app",
        })
    }
}

/// Finds many frames in one OAT file. It keeps what it has read about the last method, so frames
/// that are sorted by their pc cost much less than with [`LogFrame::in_code`].
///
/// ```
/// use oattool_reader::App;
/// use oattool_reader::app::Symbolizer;
/// use oattool_reader::crash::{LogFrame, Resolver};
///
/// let bytes = std::fs::read("../fixtures/demo-045.odex")?;
/// let app = App::parse(&bytes)?;
/// let symbolizer = Symbolizer::new(&app);
/// let mut resolver = Resolver::new(&symbolizer);
/// for line in ["#00 pc 0000003d  /a/Demo.odex", "#04 pc 0000003f  /a/Demo.odex"] {
///     let resolved = resolver.resolve(&LogFrame::parse(line).unwrap());
///     assert_eq!(resolved.symbol().methods()[0].name(), Some("LDemo;->seven()I"));
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Resolver<'y, 's> {
    oat: &'s Oat<'s>,
    /// For the release's way to count a pc, and for the other way.
    usual: Lookup<'y, 's>,
    other: Lookup<'y, 's>,
}

impl<'y, 's> Resolver<'y, 's> {
    /// One for the OAT file of `symbolizer`. Each thread needs its own.
    pub fn new(symbolizer: &'y Symbolizer<'s>) -> Self {
        let oat = symbolizer.app().oat();
        Self { oat, usual: Lookup::new(symbolizer), other: Lookup::new(symbolizer) }
    }

    /// What [`LogFrame::in_code`] gives for `frame`.
    pub fn resolve(&mut self, frame: &LogFrame<'_>) -> Resolved<&Symbol<'s>> {
        let (oat, name) = (self.oat, frame.function().and_then(PlainName::parse));
        let kind =
            if frame.number() == Some(0) { AddressKind::Running } else { AddressKind::Caller };
        let agrees_at = |lookup: &mut Lookup<'y, 's>, address: Address| {
            lookup.go_to(address, kind, name.as_ref());
            frame.function_agrees(oat, lookup.symbol(), name.is_some())
        };

        let [usual, other] = frame.addresses(oat);
        let agrees = agrees_at(&mut self.usual, usual);
        // A crash reporter with an unwinder of its own may count the other way. Only a name that
        // fits there, as well as its offset, can show that.
        let counts_otherwise = !agrees
            && agrees_at(&mut self.other, other)
            && (self.other.symbol().is_named == Some(true)
                || frame.function_address(oat).is_some());

        let symbol = if counts_otherwise { self.other.symbol() } else { self.usual.symbol() };
        let mut doubts = frame.doubts_about_file(oat);
        if !agrees && !counts_otherwise {
            doubts.push(Doubt::Function);
        }
        Resolved { symbol, doubts }
    }
}

impl fmt::Debug for Resolver<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Resolver").field(self.oat).finish()
    }
}

impl LogFrame<'_> {
    /// The frame's place in the OAT file of `symbolizer`. For many frames, keep a [`Resolver`].
    pub fn in_code<'s>(&self, symbolizer: &Symbolizer<'s>) -> Resolved<Symbol<'s>> {
        let mut resolver = Resolver::new(symbolizer);
        let Resolved { symbol, doubts } = resolver.resolve(self);
        Resolved { symbol: symbol.clone(), doubts }
    }

    fn doubts_about_file(&self, oat: &Oat<'_>) -> Vec<Doubt> {
        let mut doubts = Vec::new();
        if self.has_build_id(oat.build_id()) == Some(false) {
            doubts.push(Doubt::BuildId);
        }
        let mapping = oat.file_offset_of(oat.text_range().start).get() as u64;
        // No release that always counts from the mapping prints an offset.
        let is_later_log = oat.0.space.layout.pc_origin == PcOrigin::Mapping;
        if self.offset().is_some_and(|offset| offset != mapping || is_later_log) {
            doubts.push(Doubt::Offset);
        }
        doubts
    }

    /// The address that the pc stands for in this release, and the one by the other way to count.
    fn addresses(&self, oat: &Oat<'_>) -> [Address; 2] {
        let from_zero = Address::new(self.pc());
        let from_mapping = oat.address_of(oat.text_range().start) + self.pc();
        let counts_from_zero = match oat.0.space.layout.pc_origin {
            PcOrigin::Mapping => false,
            // These releases print no build ID, so one comes from a reporter with a newer unwinder.
            PcOrigin::ElfIfOffsetStated => self.offset().is_some() || self.build_id().is_some(),
            PcOrigin::Elf => true,
        };
        if counts_from_zero { [from_zero, from_mapping] } else { [from_mapping, from_zero] }
    }

    /// Some unwinders name a frame after the symbols that every OAT file has: `oatexec+4660`.
    fn function_address(&self, oat: &Oat<'_>) -> Option<Address> {
        let start = match self.function()? {
            "oatexec" => oat.text_range().start,
            "oatdata" => OatOffset::new(0),
            _ => return None,
        };
        Some(oat.address_of(start) + self.function_offset())
    }

    /// Whether nothing in `(name+N)` speaks against `symbol`.
    fn function_agrees(&self, oat: &Oat<'_>, symbol: &Symbol<'_>, names_method: bool) -> bool {
        if let Some(address) = self.function_address(oat) {
            return address.get().abs_diff(symbol.address().get()) <= OFFSET_TOLERANCE;
        }
        match symbol.place() {
            _ if self.function().is_none() => true,
            Place::Method(_, distance) => {
                symbol.is_named != Some(false)
                    && self.function_offset().abs_diff(distance.into()) <= OFFSET_TOLERANCE
            }
            // ART names a frame in its generic JNI trampoline after the native method.
            Place::Trampoline(..) => true,
            Place::Thunk => !names_method,
            _ => false,
        }
    }

    /// The frame's place in a VDEX, APK, JAR or DEX. Fails if the DEX there is damaged.
    pub fn in_bytecode(&self, map: &BytecodeMap<'_>) -> Result<Resolved<BytecodeSymbol>> {
        let name = self.function().and_then(PlainName::parse);
        let mut readings = Vec::new();
        for mapping in self.mappings(map, name.is_some()) {
            let offset = mapping + saturating_usize(self.pc());
            let symbol = map.find_named(self.extracted_entry(), offset, name.as_ref())?;
            if symbol.is_named && symbol.distance().map(u64::from) == Some(self.function_offset()) {
                // `madvise` may have split the mapping, so any offset is right that leads here.
                return Ok(Resolved { symbol, doubts: Vec::new() });
            }
            readings.push(symbol);
        }

        let is_hit = |symbol: &BytecodeSymbol| symbol.distance().is_some();
        let hits = readings.iter().filter(|symbol| is_hit(symbol)).count();
        let mut doubts = Vec::new();
        // A frame in an APK that is neither named like Java nor in bytecode is a native library's.
        if let Some(offset) = self.offset().map(saturating_usize).map(FileOffset::new)
            && (name.is_some() || hits > 0)
            && !dex_mappings(map, &PAGE_SIZES).contains(&offset)
        {
            doubts.push(Doubt::Offset);
        }
        if name.is_some() {
            doubts.push(Doubt::Function);
        } else if hits > 1 {
            doubts.push(Doubt::WhichDex);
        }
        let first_hit = readings.iter().position(is_hit).unwrap_or(0);
        Ok(Resolved { symbol: readings.swap_remove(first_hit), doubts })
    }

    /// Where in the file the frame's mapping may start, the likeliest first. There is at least one.
    fn mappings(&self, map: &BytecodeMap<'_>, has_name: bool) -> Vec<FileOffset> {
        let file_start = FileOffset::new(0);
        if self.extracted_entry().is_some() {
            return vec![file_start];
        }
        if let Some(offset) = self.offset() {
            return vec![FileOffset::new(saturating_usize(offset))];
        }
        // Some releases do not print the offset. Unlikely ones are worth a try only if a name can
        // tell which is right.
        let mut mappings = dex_mappings(map, if has_name { &PAGE_SIZES } else { &PAGE_SIZES[..1] });
        if mappings.is_empty() || has_name && !mappings.contains(&file_start) {
            mappings.push(file_start);
        }
        mappings
    }
}

/// A VDEX is mapped whole, and each DEX of an archive by itself, from the page that it starts in.
fn dex_mappings(map: &BytecodeMap<'_>, page_sizes: &[usize]) -> Vec<FileOffset> {
    let mut mappings = Vec::new();
    for page_size in page_sizes {
        for start in map.starts() {
            let page = FileOffset::new(start.get() / page_size * page_size);
            if !mappings.contains(&page) {
                mappings.push(page);
            }
        }
    }
    mappings
}

fn saturating_usize(number: u64) -> usize {
    usize::try_from(number).unwrap_or(usize::MAX)
}
