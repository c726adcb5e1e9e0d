//! What a blueprint has for each DEX: its record, its classes, and their entries.

use oattool_dex::Dex;
use oattool_reader::internal::layout::Layout;
use oattool_reader::internal::{
    MAX_CLASSES_PER_DEX, MAX_METHODS_PER_CLASS, lookup, split_location,
};
use oattool_reader::{App, VdexOffset};
use thin_vec::ThinVec;

use super::Blob;
use crate::error::{Result, bail};

/// For each of the version's kinds of slot, a mapping if there is one. May be shorter.
pub(crate) type BssMappings<'a> = Vec<Option<Blob<'a>>>;

/// ART's `OatDexFile`, with the tables that it leads to.
#[derive(Clone, Default)]
pub(crate) struct Record<'a> {
    pub(crate) location: Blob<'a>,
    pub(crate) checksum: u32,
    pub(crate) magic: [u8; 8],
    pub(crate) signature: [u8; 20],
    pub(crate) dex: DexPlace<'a>,
    pub(crate) lent_dex: Option<LentDex<'a>>,
    pub(crate) lookup: Lookup<'a>,
    /// The layout sections, or the profile metadata that replaced them.
    pub(crate) profile_table: Option<Blob<'a>>,
    pub(crate) vendor_table: Option<Blob<'a>>,
    pub(crate) bss_mappings: BssMappings<'a>,
    pub(crate) classes: Vec<Class>,
}

/// A DEX that is only used for names and counts, where the stored one is not at hand.
#[derive(Clone)]
pub(crate) enum LentDex<'a> {
    /// The one whose header is this far into these bytes.
    Bytes(Blob<'a>, usize),
    /// The one in this app's archive, which is unpacked only if it is needed.
    InArchiveOf(&'a App<'a>),
}

/// Where the DEX of a record is.
#[derive(Clone, Default)]
pub(crate) enum DexPlace<'a> {
    /// To be written into the OAT file, or into a new VDEX.
    Held(Blob<'a>),
    /// At this offset of an existing VDEX.
    InVdex(VdexOffset),
    #[default]
    InArchive,
}

/// Where the type lookup table of a record is.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) enum Lookup<'a> {
    #[default]
    None,
    /// To be written into the OAT file, or into a new VDEX.
    Held(Blob<'a>),
    /// At this offset of an existing VDEX.
    InVdex(VdexOffset),
}

/// ART's `OatClass`. Its type and bitmap follow from the entries.
#[derive(Clone)]
pub(crate) struct Class {
    pub(crate) status: i16,
    /// Where neither file nor DEX tells, any count that gives the same type and bitmap.
    pub(crate) method_count: u32,
    /// By rising position. Thin, because an app has up to a million classes that have none.
    pub(crate) entries: ThinVec<Entry>,
}

/// ART's `OatMethodOffsets`, for the method at `position` in its class.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub(crate) position: u32,
    /// `None` for an entry that is there but leads nowhere.
    pub(crate) target: Option<Target>,
}

/// Where an entry leads, counted so that it stays true when the code or the maps move.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Target {
    /// From the start of .text, with the Thumb bit.
    pub(crate) code: u32,
    pub(crate) rest: Rest,
}

/// What an entry holds beside the code offset.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rest {
    Nothing,
    /// In 039: the GC map, from the start of the maps.
    GcMap(u32),
    /// In Android 4.4: an index into the text's list of these. They are too large to be kept here.
    Details(u32),
}

impl Target {
    /// The code at this place, with nothing else in its entry.
    pub(crate) fn bare(code: u32) -> Self {
        Self { code, rest: Rest::Nothing }
    }
}

impl<'a> Record<'a> {
    /// A record of which only the location is known.
    pub(crate) fn empty(layout: &Layout, location: Blob<'a>) -> Self {
        let profile_table = layout.profile_table().map(|table| vec![0; table.size].into());
        Self { location, profile_table, ..Self::default() }
    }

    /// What dex2oat would write for this DEX before it compiles anything.
    pub(crate) fn of_dex(
        layout: &Layout,
        bytes: Blob<'a>,
        location: Blob<'a>,
        status: i16,
    ) -> Result<Self> {
        let dex = parse_whole(&bytes)?;
        Ok(Self {
            checksum: location_checksum(&dex, &location),
            magic: dex.magic(),
            signature: dex.signature(),
            lookup: Lookup::build(layout, &dex)?,
            classes: Class::all_without_code(layout, &dex, status)?,
            dex: DexPlace::Held(bytes),
            ..Self::empty(layout, location)
        })
    }

    /// Whether `dex` has as many classes as the record, each with the methods that its entries need.
    pub(crate) fn has_shape_of(&self, dex: &Dex<'_>, layout: &Layout) -> bool {
        let fits = |(class, position): (&Class, u32)| {
            let count = dex.class(position).and_then(|class| class.method_count());
            count.is_ok_and(|count| class.fits(count, layout))
        };
        dex.class_count() as usize == self.classes.len() && self.classes.iter().zip(0..).all(fits)
    }
}

impl Lookup<'_> {
    /// The table for `dex`, if this version and this DEX get one.
    pub(crate) fn build(layout: &Layout, dex: &Dex<'_>) -> Result<Self> {
        if !layout.has_lookup_tables() {
            return Ok(Self::None);
        }
        let table = lookup::build_table(layout.lookup_form, dex)?;
        Ok(if table.is_empty() { Self::None } else { Self::Held(table.into()) })
    }

    /// The table, unless it is in an existing VDEX.
    pub(crate) fn held(&self) -> &[u8] {
        match self {
            Self::Held(table) => table,
            _ => &[],
        }
    }
}

impl Class {
    pub(crate) fn without_code(status: i16) -> Self {
        Self { status, method_count: 0, entries: ThinVec::new() }
    }

    /// One for each class of `dex`.
    pub(crate) fn all_without_code(
        layout: &Layout,
        dex: &Dex<'_>,
        status: i16,
    ) -> Result<Vec<Self>> {
        let count = (dex.class_count() as usize).min(MAX_CLASSES_PER_DEX);
        let mut classes = vec![Self::without_code(status); count];
        if !layout.has_class_types() {
            // Every method gets a blank entry, so their number matters even now.
            for (class, position) in classes.iter_mut().zip(0..) {
                class.method_count = dex.class(position)?.method_count()?;
                if class.method_count as usize > MAX_METHODS_PER_CLASS {
                    bail!(LimitExceeded, "a class has more than {MAX_METHODS_PER_CLASS} methods");
                }
            }
        }
        Ok(classes)
    }

    /// For each of the first `count` methods, its entry if it has one.
    pub(crate) fn entry_of_each_method(&self, count: u32) -> impl Iterator<Item = Option<&Entry>> {
        let mut entries = self.entries.iter().peekable();
        (0..count).map(move |position| entries.next_if(|entry| entry.position == position))
    }

    /// Whether it would be written the same if it were known to have `count` methods.
    pub(crate) fn fits(&self, count: u32, layout: &Layout) -> bool {
        if !layout.has_class_types() {
            return count == self.method_count;
        }
        let Some(last) = self.entries.last() else {
            return true;
        };
        if count == self.method_count {
            return true;
        }
        // Another count shows if it is stated, or if it changes the type or the bitmap's size.
        let is_full = |count: u32| self.entries.len() == count as usize;
        let has_same_bitmap =
            count.div_ceil(32) == self.method_count.div_ceil(32) && last.position < count;
        !layout.classes_count_methods
            && !is_full(self.method_count)
            && !is_full(count)
            && has_same_bitmap
    }
}

/// Parses a file that must be one standard DEX and nothing more.
fn parse_whole(bytes: &[u8]) -> Result<Dex<'_>> {
    let dex = Dex::parse(bytes)?;
    if dex.is_compact() || dex.is_container_member() {
        bail!(
            Unsupported,
            "a CompactDex or a container of several DEX files cannot be used; a \
             standard DEX is needed"
        );
    }
    if dex.bytes().len() != bytes.len() {
        bail!(
            InvalidInput,
            "the DEX header states {} bytes, but the file has {}",
            dex.bytes().len(),
            bytes.len()
        );
    }
    if dex.class_count() as usize > MAX_CLASSES_PER_DEX {
        bail!(LimitExceeded, "the DEX has more than {MAX_CLASSES_PER_DEX} classes");
    }
    Ok(dex)
}

/// What ART compares with the file at `location`.
fn location_checksum(dex: &Dex<'_>, location: &[u8]) -> u32 {
    let is_bare = split_location(location).0.ends_with(b".dex");
    if is_bare { dex.checksum() } else { crc32fast::hash(dex.bytes()) }
}

#[cfg(test)]
mod tests {
    use oattool_reader::internal::versions::layout_of;

    use super::*;

    #[test]
    fn a_method_count_fits_while_the_class_is_written_the_same() {
        let entries = [1, 4].map(|position| Entry { position, target: None }).into();
        let class = Class { status: 0, method_count: 32, entries };
        let fits =
            |version| [4, 5, 32, 33].map(|count| class.fits(count, layout_of(version).unwrap()));
        assert_eq!(fits(183), [false, true, true, false]);
        assert_eq!(fits(195), [false, false, true, false]);
    }
}
