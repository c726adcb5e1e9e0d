//! The names of functions that an OAT file stores itself, for when its DEX is not at hand.
//!
//! Most boot files from Android 7 on have `.gnu_debugdata`: a small ELF file in xz, with a symbol
//! table. Follows ART's `compiler/debug/elf_symtab_writer.h`.

use object::LittleEndian as Le;
use object::elf;
use object::read::elf::Sym;

use crate::base::Address;
use crate::base::cursor::cursor_at;
use crate::base::limits::MAX_NAME_LENGTH;
use crate::container::Compression;
use crate::container::elf::Elf;

/// Far above any real one.
const MOST_UNPACKED: usize = 256 << 20;

/// The function symbols of one file.
#[derive(Default)]
pub(crate) struct StoredNames {
    strings: Vec<u8>,
    /// By rising address.
    functions: Vec<Function>,
}

struct Function {
    /// Without the Thumb bit.
    address: Address,
    name_offset: u32,
}

impl StoredNames {
    /// Those of `.symtab`, or else of `.gnu_debugdata`. Empty if both are absent or damaged.
    pub(crate) fn read(file: &Elf<'_>, entry_bit: u32) -> Self {
        let in_debug_data = || {
            let packed = file.section(".gnu_debugdata")?.data;
            let unpacked = Compression::Xz.unpack_at_most(packed, MOST_UNPACKED).ok()?;
            Self::of(&Elf::parse(&unpacked).ok()?, entry_bit)
        };
        Self::of(file, entry_bit).or_else(in_debug_data).unwrap_or_default()
    }

    fn of(file: &Elf<'_>, entry_bit: u32) -> Option<Self> {
        let (table, strings) = (file.section(".symtab")?.data, file.section(".strtab")?.data);
        let mut functions = match file.is_64 {
            true => functions::<elf::Sym64<Le>>(table, entry_bit)?,
            false => functions::<elf::Sym32<Le>>(table, entry_bit)?,
        };
        functions.sort_by_key(|function| function.address);
        Some(Self { strings: strings.to_vec(), functions })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.functions.is_empty()
    }

    /// The name of the function that starts at `address`.
    pub(crate) fn at(&self, address: Address) -> Option<&str> {
        let index = self.functions.partition_point(|function| function.address < address);
        let function = self.functions.get(index).filter(|function| function.address == address)?;
        self.name_of(function)
    }

    /// Each function that has a name, by rising address.
    pub(crate) fn all(&self) -> impl Iterator<Item = (Address, &str)> {
        self.functions
            .iter()
            .filter_map(|function| Some((function.address, self.name_of(function)?)))
    }

    fn name_of(&self, function: &Function) -> Option<&str> {
        let rest = self.strings.get(function.name_offset as usize..)?;
        let name = cursor_at(&rest[..rest.len().min(MAX_NAME_LENGTH)], 0, "name").string().ok()?;
        str::from_utf8(name).ok().filter(|name| !name.is_empty())
    }
}

fn functions<S: Sym<Endian = Le>>(table: &[u8], entry_bit: u32) -> Option<Vec<Function>> {
    let mut functions = Vec::new();
    for symbol in object::pod::slice_from_all_bytes::<S>(table).ok()? {
        if symbol.st_type() == elf::STT_FUNC {
            let address = Address::new(symbol.st_value(Le).into() & !u64::from(entry_bit));
            functions.push(Function { address, name_offset: symbol.st_name(Le) });
        }
    }
    Some(functions)
}
