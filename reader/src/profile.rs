//! Profiles (`.prof`), which tell dex2oat what to compile.
//!
//! Follows ART's `libprofile/profile/profile_compilation_info.cc`.

use std::collections::BTreeMap;

use flate2::bufread::ZlibDecoder;
use oattool_rom::internal::read_at_most;

use crate::base::cursor::{Cursor, cursor_at, read_version};
use crate::base::error::bail;
use crate::base::limits::MAX_DEX_FILES;
use crate::base::{Error, FileOffset, Result};

const STRUCTURE: &str = "profile";
const LARGEST: usize = 64 << 20;
const MOST_METHOD_IDS: u32 = 1 << 16;
/// In the place of the number of an inline cache's classes: they are unknown, or too many.
const NO_CLASSES: [u8; 2] = [6, 7];

/// The methods and classes that an app was seen to use.
#[derive(Clone, Debug)]
pub struct Profile {
    version: u16,
    dex_files: Vec<ProfiledDex>,
}

/// What a [`Profile`] has for one DEX.
#[derive(Clone, Debug, Default)]
pub struct ProfiledDex {
    key: String,
    checksum: u32,
    class_count: usize,
    method_id_count: u32,
    methods: BTreeMap<u32, Hotness>,
}

/// Why a method is in a profile.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Hotness(u8);

impl Hotness {
    const HOT: u8 = 1;

    /// Whether it ran often. The filter `speed-profile` compiles these.
    pub fn is_hot(self) -> bool {
        self.0 & Self::HOT != 0
    }

    /// Those that apply of `hot`, `startup` and `post-startup`.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        (0..)
            .zip(["hot", "startup", "post-startup"])
            .filter(move |(bit, _)| self.0 >> bit & 1 != 0)
            .map(|(_, name)| name)
    }
}

impl Profile {
    /// Reads a profile of version 001, 005, 009, 010, 015 or 016: those of apps from Android 7 on.
    pub fn parse(file: &[u8]) -> Result<Self> {
        if !file.starts_with(b"pro\0") {
            bail!(WrongFormat, "not a profile");
        }
        let (version, mut cursor) =
            (read_version(file, FileOffset::new(0), STRUCTURE)?, cursor_at(file, 8, STRUCTURE));
        let dex_files = match version {
            1 | 5 | 9 | 10 => read_lines(version, &mut cursor)?,
            15 | 16 => read_sections(file, &mut cursor)?,
            _ => {
                bail!(UnknownVersion, "it is a profile of version {version:03}, which is not read")
            }
        };
        Ok(Self { version, dex_files })
    }

    /// Its version, such as 10 or 15.
    pub fn version(&self) -> u16 {
        self.version
    }

    /// What it has for each DEX.
    pub fn dex_files(&self) -> &[ProfiledDex] {
        &self.dex_files
    }
}

impl ProfiledDex {
    /// The name of the DEX, such as `base.apk!classes2.dex`.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// The location checksum of the DEX.
    pub fn checksum(&self) -> u32 {
        self.checksum
    }

    /// How many classes it lists.
    pub fn class_count(&self) -> usize {
        self.class_count
    }

    /// Its methods, by their index into the method ids of the DEX.
    pub fn methods(&self) -> &BTreeMap<u32, Hotness> {
        &self.methods
    }

    /// `bitmap` has a bit for each method id, for each of the `flags` but the first.
    fn add_bitmap(&mut self, cursor: &mut Cursor<'_>, flags: u16) -> Result<()> {
        let count = self.method_id_count as usize;
        let bitmap = cursor.bytes(((flags >> 1).count_ones() as usize * count).div_ceil(8))?;
        for (run, flag) in
            [2, 4].into_iter().filter(|&flag| flags & u16::from(flag) != 0).enumerate()
        {
            for id in (0..count)
                .filter(|id| bitmap[(run * count + id) / 8] >> ((run * count + id) % 8) & 1 != 0)
            {
                self.methods.entry(id as u32).or_default().0 |= flag;
            }
        }
        Ok(())
    }

    fn add_hot_methods(&mut self, region: &[u8], version: u16) -> Result<()> {
        let (mut cursor, mut id) = (cursor_at(region, 0, STRUCTURE), 0_u16);
        while !cursor.is_at_end() {
            // From 009 on, each is the difference from the one before.
            id = cursor.u16()?.wrapping_add(if version >= 9 { id } else { 0 });
            self.methods.entry(id.into()).or_default().0 |= Hotness::HOT;
            for _ in 0..if version == 1 { 0 } else { cursor.u16()? } {
                skip_inline_cache(&mut cursor, version)?;
            }
        }
        Ok(())
    }
}

fn skip_inline_cache(cursor: &mut Cursor<'_>, version: u16) -> Result<()> {
    let (_dex_pc, count) = (cursor.u16()?, cursor.u8()?);
    for _ in (0..count).filter(|_| !NO_CLASSES.contains(&count)) {
        // Before 015, the classes are in groups by DEX.
        let classes = if version < 15 { cursor.bytes(2)?[1] } else { 1 };
        cursor.array(classes.into(), 2)?;
    }
    Ok(())
}

fn inflate(packed: &[u8]) -> Result<Vec<u8>> {
    read_at_most(ZlibDecoder::new(packed), LARGEST)
        .map_err(|error| Error::of_container(error).within(STRUCTURE))
}

fn read_method_id_count(cursor: &mut Cursor<'_>) -> Result<u32> {
    Ok(cursor.count(MOST_METHOD_IDS as usize, "method ids")? as u32)
}

/// Up to Android 11: a header and data for each DEX. In 010, all headers come first.
fn read_lines(version: u16, file: &mut Cursor<'_>) -> Result<Vec<ProfiledDex>> {
    let count =
        if version == 1 { file.u16()?.min(MAX_DEX_FILES as u16) } else { file.u8()?.into() };
    let unpacked = (version >= 9)
        .then(|| file.u32().and_then(|_| inflate(file.sized_bytes()?)))
        .transpose()?;
    let mut cursor = unpacked.as_deref().map_or(*file, |bytes| cursor_at(bytes, 0, STRUCTURE));
    let read_data = |cursor: &mut Cursor<'_>, (dex, size): &mut (ProfiledDex, usize)| {
        dex.add_hot_methods(cursor.bytes(*size)?, version)?;
        cursor.bytes(2 * dex.class_count)?;
        dex.add_bitmap(cursor, 7)
    };
    let mut lines = Vec::new();
    for _ in 0..count {
        let key_size = cursor.u16()?;
        let (method_bytes, class_count) = match version {
            1 => (2 * usize::from(cursor.u16()?), cursor.u16()?),
            _ => cursor.u16().and_then(|classes| Ok((cursor.usize()?, classes)))?,
        };
        let (checksum, method_id_count) =
            (cursor.u32()?, if version >= 9 { read_method_id_count(&mut cursor)? } else { 0 });
        let key = String::from_utf8_lossy(cursor.bytes(key_size.into())?).into_owned();
        let mut line = (
            ProfiledDex {
                key,
                checksum,
                class_count: class_count.into(),
                method_id_count,
                methods: BTreeMap::new(),
            },
            method_bytes,
        );
        if version != 10 {
            read_data(&mut cursor, &mut line)?;
        }
        lines.push(line);
    }
    lines.iter_mut().filter(|_| version == 10).try_for_each(|line| read_data(&mut cursor, line))?;
    Ok(lines.into_iter().map(|(dex, _)| dex).collect())
}

/// From Android 12: a table of sections, of which the first lists the DEX files.
fn read_sections(file: &[u8], table: &mut Cursor<'_>) -> Result<Vec<ProfiledDex>> {
    const DEX_FILES: u32 = 0;
    const CLASSES: u32 = 2;
    const METHODS: u32 = 3;
    let mut dex_files: Vec<ProfiledDex> = Vec::new();
    for _ in 0..table.count(16, "sections")? {
        let (kind, offset, size, inflated_size) =
            (table.u32()?, table.usize()?, table.usize()?, table.u32()?);
        let stored = cursor_at(file, offset, STRUCTURE).bytes(size)?;
        let section = if inflated_size == 0 { stored.to_vec() } else { inflate(stored)? };
        let mut cursor = cursor_at(&section, 0, STRUCTURE);
        if kind == DEX_FILES {
            for _ in 0..cursor.u16()?.min(MAX_DEX_FILES as u16) {
                let (checksum, _type_id_count, method_id_count) =
                    (cursor.u32()?, cursor.u32()?, read_method_id_count(&mut cursor)?);
                let key = cursor.u16().and_then(|size| cursor.bytes(size.into()))?;
                dex_files.push(ProfiledDex {
                    key: String::from_utf8_lossy(key).into(),
                    checksum,
                    method_id_count,
                    ..ProfiledDex::default()
                });
            }
        }
        while matches!(kind, CLASSES | METHODS) && !cursor.is_at_end() {
            let Some(dex) = dex_files.get_mut(usize::from(cursor.u16()?)) else {
                return Err(cursor.error("it has no such DEX"));
            };
            if kind == CLASSES {
                dex.class_count = cursor.u16()?.into();
                cursor.bytes(2 * dex.class_count)?;
            } else {
                let data = cursor.sized_bytes()?;
                let mut own = cursor_at(data, 0, STRUCTURE);
                own.u16().and_then(|flags| dex.add_bitmap(&mut own, flags))?;
                dex.add_hot_methods(&data[own.position()..], 15)?;
            }
        }
    }
    Ok(dex_files)
}
