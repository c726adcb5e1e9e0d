//! From an offset in a VDEX, an APK, a JAR or a DEX to the method whose bytecode lies there.
//!
//! From Android 9 a backtrace has such a frame for every method that is being interpreted.

use std::borrow::Cow;
use std::fmt;
use std::sync::OnceLock;

use oattool_dex::Dex;
use oattool_dex::internal::EncodedMethod;

use super::definition::Definition;
use super::java::PlainName;
use super::source::SourceLocation;
use crate::base::{FileOffset, Result};
use crate::container::{Archive, ArchiveDex, FileKind};
use crate::tables::{ClassId, MethodId};
use crate::vdex::Vdex;

/// The methods of a VDEX, an APK, a JAR or a DEX, by the place of their bytecode.
///
/// ```
/// use oattool_reader::FileOffset;
/// use oattool_reader::app::BytecodeMap;
///
/// let vdex = std::fs::read("../fixtures/demo-183.vdex")?;
/// let symbol = BytecodeMap::parse(&vdex)?.find(FileOffset::new(0x348))?;
/// let method = &symbol.methods()[0];
/// assert_eq!((method.name(), method.line()), (Some("LDemo;->viaCall()I"), Some(20)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct BytecodeMap<'a> {
    parts: Vec<Part<'a>>,
    most_methods: usize,
}

/// One DEX of the file.
struct Part<'a> {
    storage: Storage<'a>,
    /// Its name in the archive.
    entry: Option<String>,
    indexed: OnceLock<Result<Indexed<'a>>>,
}

enum Storage<'a> {
    /// In `holder`, which lies at `start` in the file and has the DEX header at `header`.
    InPlace { start: FileOffset, holder: &'a [u8], header: usize },
    /// Only a copy in memory can be run.
    Compressed(Archive<'a>, ArchiveDex),
}

struct Indexed<'a> {
    holder: Cow<'a, [u8]>,
    header: usize,
    /// By rising start.
    spans: Vec<Span>,
}

/// Where in the holder the instructions of one method lie.
struct Span {
    start: usize,
    end: usize,
    id: MethodId,
    method: EncodedMethod,
}

/// What lies at an offset of a [`BytecodeMap`].
#[derive(Clone, Debug, Default)]
pub struct BytecodeSymbol {
    offset: FileOffset,
    distance: Option<u32>,
    methods: Vec<SourceLocation>,
    method_count: usize,
    /// Whether the first method has the name that was asked for.
    pub(crate) is_named: bool,
}

impl BytecodeSymbol {
    /// The offset that was looked up. For a compressed DEX it counts from the start of that DEX.
    pub fn offset(&self) -> FileOffset {
        self.offset
    }

    /// How many bytes into the method's instructions it lies. `None` outside all of them.
    pub fn distance(&self) -> Option<u32> {
        self.distance
    }

    /// The methods with these instructions. In CompactDex, equal methods share theirs.
    pub fn methods(&self) -> &[SourceLocation] {
        &self.methods
    }

    /// How many there are, also those past [`BytecodeMap::with_most_methods`].
    pub fn method_count(&self) -> usize {
        self.method_count
    }
}

impl<'a> BytecodeMap<'a> {
    /// Finds the DEX files in `file`. Each is indexed when an offset first leads into it.
    pub fn parse(file: &'a [u8]) -> Result<Self> {
        let in_file =
            |header: usize| Storage::InPlace { start: FileOffset::new(0), holder: file, header };
        let mut parts = Vec::new();
        let mut add = |storage: Storage<'a>, entry: Option<String>| {
            parts.push(Part { storage, entry, indexed: OnceLock::new() });
        };
        match FileKind::of(file) {
            FileKind::Vdex => {
                let vdex = Vdex::parse(file)?;
                for header in (0..vdex.dex_count()).map_while(|index| vdex.dex_offset(index)) {
                    add(in_file(header), None);
                }
            }
            FileKind::Dex => add(in_file(0), None),
            _ => {
                let archive = Archive::parse(file)?;
                for entry in archive.dex_files() {
                    let storage = match archive.stored(entry) {
                        Some((start, holder)) => {
                            Storage::InPlace { start, holder, header: entry.offset() }
                        }
                        None => Storage::Compressed(archive.clone(), entry.clone()),
                    };
                    add(storage, Some(entry.name().to_owned()));
                }
            }
        }
        Ok(Self { parts, most_methods: usize::MAX })
    }

    /// Names no more than `most` of the methods that share their instructions.
    pub fn with_most_methods(self, most: usize) -> Self {
        Self { most_methods: most, ..self }
    }

    /// What lies at `offset` in the file. Fails if the DEX there is damaged.
    pub fn find(&self, offset: FileOffset) -> Result<BytecodeSymbol> {
        self.find_named(None, offset, None)
    }

    /// Where each DEX starts that can be run straight from the file; 0 for those of a VDEX.
    pub(crate) fn starts(&self) -> impl Iterator<Item = FileOffset> {
        self.parts.iter().filter_map(|part| match part.storage {
            Storage::InPlace { start, .. } => Some(start),
            Storage::Compressed(..) => None,
        })
    }

    /// What lies at `offset` in the file, or in its `entry`. A method called `name` comes first.
    pub(crate) fn find_named(
        &self,
        entry: Option<&str>,
        offset: FileOffset,
        name: Option<&PlainName<'_>>,
    ) -> Result<BytecodeSymbol> {
        let mut symbol = BytecodeSymbol { offset, ..BytecodeSymbol::default() };
        let mut hits = Vec::new();
        for (index, part) in (0..).zip(&self.parts) {
            let Some(at) = part.offset_in_holder(entry, offset) else { continue };
            let indexed = part.indexed.get_or_init(|| part.index(index)).as_ref();
            let indexed = indexed.map_err(Clone::clone)?;
            if let spans @ [first, ..] = indexed.spans_at(at) {
                let dex = Dex::parse_at(&indexed.holder, indexed.header)?;
                symbol.distance = Some((at - first.start) as u32);
                let hit = |span: &Span| (span.id, Definition::new(dex, span.id, span.method));
                hits.extend(spans.iter().map(hit));
            }
        }
        if let Some(name) = name
            && let Some(named) = hits.iter().position(|(_, method)| method.is_named(name))
        {
            hits[..=named].rotate_right(1);
            symbol.is_named = true;
        }
        symbol.method_count = hits.len();
        let dex_pc = symbol.distance.map(|bytes| bytes / 2);
        for (id, method) in hits.into_iter().take(self.most_methods) {
            let source = method.source(dex_pc);
            symbol.methods.push(SourceLocation { id, source, is_exact: true, inlined: Vec::new() });
        }
        Ok(symbol)
    }
}

impl<'a> Part<'a> {
    fn offset_in_holder(&self, entry: Option<&str>, offset: FileOffset) -> Option<usize> {
        match self.storage {
            _ if entry.is_some() => (entry == self.entry.as_deref()).then_some(offset.get()),
            Storage::InPlace { start, holder, .. } => {
                (start..start + holder.len()).contains(&offset).then_some(offset - start)
            }
            Storage::Compressed(..) => None,
        }
    }

    fn index(&self, dex_index: u32) -> Result<Indexed<'a>> {
        let (holder, header) = match &self.storage {
            Storage::InPlace { holder, header, .. } => (Cow::Borrowed(*holder), *header),
            Storage::Compressed(archive, entry) => (archive.read(entry)?.into(), entry.offset()),
        };
        let dex = Dex::parse_at(&holder, header)?;
        // Counting also refuses classes that all point at the same methods.
        let mut spans = Vec::with_capacity(dex.method_count()?.min(1 << 16) as usize);
        for class in 0..dex.class_count() {
            for (position, method) in (0..).zip(dex.class(class)?.methods()) {
                let method = method?;
                let instructions = method.code()?.map_or(&[][..], |code| code.bytes());
                if let Some(start) =
                    instructions.first().and_then(|first| holder.element_offset(first))
                {
                    let id = ClassId::new(dex_index, class).method(position);
                    let end = start + instructions.len();
                    spans.push(Span { start, end, id, method: EncodedMethod::of(&method) });
                }
            }
        }
        spans.sort_by_key(|span| span.start);
        Ok(Indexed { holder, header, spans })
    }
}

impl Indexed<'_> {
    fn spans_at(&self, at: usize) -> &[Span] {
        let before = &self.spans[..self.spans.partition_point(|span| span.start <= at)];
        match before.last() {
            Some(last) if at < last.end => {
                &before[before.partition_point(|span| span.start < last.start)..]
            }
            _ => &[],
        }
    }
}

impl fmt::Debug for BytecodeMap<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "BytecodeMap({} DEX files)", self.parts.len())
    }
}
