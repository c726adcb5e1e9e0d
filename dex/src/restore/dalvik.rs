//! The ODEX files of Dalvik, before Android 5: a short header around an optimised DEX.
//!
//! Follows `DexOptHeader` in Dalvik's `libdex/DexFile.h`, and `vm/analysis/DexPrepare.cpp`.

use super::{Quality, Restored, wrong_checksum};
use crate::base::cursor::Cursor;
use crate::base::header::{CHECKSUM, Table};
use crate::base::limits::Budget;
use crate::base::opcode;
use crate::classes::code::CodeItem;
use crate::items::checksum;
use crate::{Dex, Error, ErrorKind, Result};

/// Dalvik gives the opcodes from here on to its own optimised instructions.
const FIRST_OPTIMISED: u8 = 0xe3;

/// The byte of a class definition that has bits 16 to 23 of its access flags.
const MARKED_BYTE: usize = 6;
/// dexopt notes there that it has verified (0x10000) and optimised (0x20000) the class.
const MARKS: u8 = 0x03;

/// A Dalvik ODEX: one DEX as dexopt left it, and a list of what it was optimised against.
#[derive(Clone, Copy, Debug)]
pub struct DalvikOdex<'a> {
    dex: Dex<'a>,
    dex_offset: usize,
    version: u16,
    source_checksum: u32,
    vm_build: u32,
    /// At the number of dependencies.
    dependencies: Cursor<'a>,
}

/// One DEX of the boot class path that an ODEX was optimised against.
#[derive(Clone, Copy, Debug)]
pub struct Dependency<'a> {
    path: &'a [u8],
    signature: &'a [u8],
}

impl<'a> Dependency<'a> {
    /// The path of its ODEX on the device, such as `/system/framework/core.odex`.
    pub fn path(&self) -> &'a [u8] {
        self.path
    }

    /// The SHA-1 in its DEX header, which dexopt does not change.
    pub fn signature(&self) -> [u8; 20] {
        std::array::from_fn(|index| self.signature[index])
    }
}

impl<'a> DalvikOdex<'a> {
    /// Reads the headers, in constant time.
    pub fn parse(odex: &'a [u8]) -> Result<Self> {
        let mut header = Cursor::new(odex, 0, "ODEX header");
        let magic = header.bytes(8)?;
        if !magic.starts_with(b"dey\n") {
            let error = header.error("the magic is not that of a Dalvik ODEX");
            return Err(error.with_kind(ErrorKind::WrongFormat));
        }
        let (dex_offset, length) = (header.u32()? as usize, header.u32()?);
        let dex = Dex::parse(Cursor::new(odex, dex_offset, "ODEX contents").array(length, 1)?)?;
        if dex.is_compact() || dex.is_container_member() {
            return Err(header.error("it holds a kind of DEX that Dalvik does not read"));
        }
        let mut dependencies = Cursor::new(odex, header.u32()? as usize, "ODEX dependencies");
        // A file that is cut short after its DEX still gives that DEX.
        let mut word = || dependencies.u32().unwrap_or_default();
        let (_source_time, source_checksum, vm_build) = (word(), word(), word());
        let version = String::from_utf8_lossy(&magic[4..7]).parse().unwrap_or_default();
        Ok(Self { dex, dex_offset, version, source_checksum, vm_build, dependencies })
    }

    /// The DEX as it is stored.
    pub fn dex(&self) -> Dex<'a> {
        self.dex
    }

    /// Where the DEX starts in the file.
    pub fn dex_offset(&self) -> usize {
        self.dex_offset
    }

    /// The CRC-32 of the original DEX, or its Adler-32 if it was in no archive.
    pub fn source_checksum(&self) -> u32 {
        self.source_checksum
    }

    /// `DALVIK_VM_BUILD` of the dexopt that wrote it: 19 in Android 2.2, 23 in 2.3, 27 from 4.0.
    pub fn vm_build(&self) -> u32 {
        self.vm_build
    }

    /// The number in its magic: 35 or 36.
    pub fn version(&self) -> u16 {
        self.version
    }

    /// The first release of Android whose dexopt has its [build](DalvikOdex::vm_build).
    pub fn first_release(&self) -> &'static str {
        const RELEASES: [(u32, &str); 3] = [(19, "2.2"), (23, "2.3"), (27, "4.0")];
        RELEASES.iter().rfind(|row| row.0 <= self.vm_build).map_or("1.0", |row| row.1)
    }

    /// The boot class path, in order. A boot file lists only the files before it.
    pub fn dependencies(&self) -> Result<Vec<Dependency<'a>>> {
        let mut list = self.dependencies;
        let mut dependencies = Vec::new();
        for _ in 0..list.u32()? {
            let path = list.sized_bytes()?;
            let path = path.strip_suffix(b"\0").unwrap_or(path);
            dependencies.push(Dependency { path, signature: list.bytes(20)? });
        }
        Ok(dependencies)
    }

    /// Checks the Adler-32, which dexopt computes anew when it is done.
    pub fn check(&self) -> Result<()> {
        match checksum::of_standard(self.dex.bytes()) {
            computed if computed == self.dex.checksum() => Ok(()),
            computed => Err(wrong_checksum(&self.dex, computed)),
        }
    }

    /// The DEX as it is stored, judged as such.
    pub fn raw(&self) -> Restored<'a> {
        let stored = self.dex.bytes();
        Restored::new(stored, self.judge(stored))
    }

    /// The DEX without dexopt's marks on its classes. Its instructions stay optimised.
    fn unmarked(&self) -> Restored<'a> {
        if let Err(damage) = self.check() {
            return Restored::new(self.dex.bytes(), Quality::Damaged(damage));
        }
        let mut bytes = self.dex.bytes().to_vec();
        clear_class_marks(&self.dex, &mut bytes);
        checksum::update(&mut bytes);
        let quality = match self.judge(&bytes) {
            Quality::Quickened(0) => {
                let problem = "it is not the DEX whose checksum the ODEX records";
                let error = Error::new("header", CHECKSUM, problem);
                Quality::Damaged(error.with_kind(ErrorKind::Mismatch))
            }
            quality => quality,
        };
        Restored::new(bytes, quality)
    }

    fn judge(&self, bytes: &[u8]) -> Quality {
        if [crc32fast::hash(bytes), checksum::of_standard(bytes)].contains(&self.source_checksum) {
            return Quality::Exact;
        }
        let count = self.check().and_then(|()| count_optimised(&self.dex));
        count.map_or_else(Quality::Damaged, Quality::Quickened)
    }
}

/// The DEX within a Dalvik ODEX, as far as it can be restored without a class path.
pub fn restore_dalvik_odex(odex: &[u8]) -> Result<Restored<'_>> {
    Ok(DalvikOdex::parse(odex)?.unmarked())
}

/// Takes dexopt's marks out of the class flags in `copy`, which is a copy of `dex`. Other tools
/// reject a DEX that has them.
pub(crate) fn clear_class_marks(dex: &Dex<'_>, copy: &mut [u8]) {
    let table = dex.field(Table::CLASSES.field + 4) as usize;
    for class in 0..dex.class_count() as usize {
        copy[table + class * Table::CLASSES.entry_size + MARKED_BYTE] &= !MARKS;
    }
}

fn count_optimised(dex: &Dex<'_>) -> Result<usize> {
    let mut count = 0;
    dex.for_each_member(&mut Budget::for_size(dex.bytes().len()), |_, member, budget| {
        if member.code_offset == 0 {
            return Ok(());
        }
        let mut code =
            &dex.data[CodeItem::read(dex.data, member.code_offset, false)?.instructions()];
        budget.spend(code.len(), "code item", member.code_offset)?;
        while let Some(rest) = size_of_first(code).and_then(|size| code.get(size..)) {
            count += usize::from(code[0] >= FIRST_OPTIMISED);
            code = rest;
        }
        Ok(())
    })?;
    Ok(count)
}

fn size_of_first(code: &[u8]) -> Option<usize> {
    match *code.first()? {
        opcode::NOP => opcode::size_of_first(code),
        opcode => Some(size_of_opcode(opcode).into()),
    }
}

/// The size in bytes of Dalvik's instructions with this opcode, payloads aside.
pub(crate) const fn size_of_opcode(opcode: u8) -> u8 {
    match opcode {
        ..FIRST_OPTIMISED => opcode::SIZES[opcode as usize],
        // A breakpoint, `return-void-barrier`, and one that is unused.
        0xec | 0xf1 | 0xff => 2,
        // Calls: inlined, to `Object.<init>`, and by vtable slot.
        0xee..=0xf0 | 0xf8..=0xfb => 6,
        // Field accesses and `throw-verification-error`.
        _ => 4,
    }
}
