//! Undoing the quickening of the DEX files in a VDEX, so that every offset into them still holds.

use oattool_dex::deodex::{ClassPath, Deodexer, Runtime};
use oattool_dex::{Dex, Dialect, Quality};
use oattool_reader::Vdex;
use oattool_reader::internal::layout::QuickeningForm;
use oattool_reader::internal::{restorer_of_vdex, unquickened_shared_data, vdex_structure};

use crate::blueprint::Blob;
use crate::error::Result;
use crate::vdex::parts::Parts;

/// Whether an instruction in `dex` has a field offset or a vtable slot instead of an index.
pub(super) fn is_quickened(dex: Dex<'_>) -> bool {
    for class in (0..dex.class_count()).flat_map(|index| dex.class(index)) {
        for method in class.methods().flatten() {
            let Ok(Some(code)) = method.code() else { continue };
            let mut instructions = code.instructions(Dialect::Current).flatten();
            if instructions.any(|instruction| instruction.mnemonic().ends_with("-quick")) {
                return true;
            }
        }
    }
    false
}

/// The parts of a VDEX that quickening changed, as they were before it.
#[derive(Default)]
pub(super) struct Unquickened {
    /// Where CompactDex files have their code. Their checksums cover that of the replaced DEX too.
    shared_data: Option<Vec<u8>>,
    /// For each DEX, if it is a standard one that changes.
    dex_files: Vec<Option<Vec<u8>>>,
}

impl Unquickened {
    /// Those of all DEX files but the one that is being `replaced`.
    pub(super) fn of(vdex: &Vdex<'_>, replaced: Option<usize>) -> Result<Self> {
        let stored = vdex_structure(vdex);
        match stored.layout.quickening {
            QuickeningForm::None => Ok(Self::default()),
            _ if stored.quickening.is_empty() => Self::by_own_classes(vdex, replaced),
            _ => Self::by_tables(vdex, replaced),
        }
    }

    fn by_tables(vdex: &Vdex<'_>, replaced: Option<usize>) -> Result<Self> {
        let (stored, restorer) = (vdex_structure(vdex), restorer_of_vdex(vdex)?);
        let mut dex_files = vec![None; stored.dex_files.len()];
        for (index, slot) in
            dex_files.iter_mut().enumerate().filter(|file| Some(file.0) != replaced)
        {
            *slot = restorer.unquickened_in_place(index)?;
        }
        let shared_data = unquickened_shared_data(vdex)?;
        let shared_data = shared_data.filter(|data| data != stored.slice(&stored.shared_data));
        Ok(Self { shared_data, dex_files })
    }

    /// A file that was built from quickened DEX files has no tables. Its own classes may yet tell what
    /// each offset stood for, and the checksum in the DEX header whether that is right.
    fn by_own_classes(vdex: &Vdex<'_>, replaced: Option<usize>) -> Result<Self> {
        let mut all = Vec::new();
        for index in 0..vdex.dex_count() {
            all.extend(vdex.dex(index)?);
        }
        let no_boot_classes = ClassPath::default();
        // Android 6 is the last release that the deodexer resolves. Later ones lay fields out alike.
        let deodexer = Deodexer::new(Runtime::Art6, &no_boot_classes).compiled_with(&all);
        let mut dex_files = vec![None; all.len()];
        for (index, dex) in all.iter().enumerate() {
            if Some(index) != replaced && !dex.is_compact() && is_quickened(*dex) {
                let restored = deodexer.deodex(dex, dex.checksum())?.into_restored();
                let is_original = *restored.quality() == Quality::Exact;
                dex_files[index] = is_original.then(|| restored.into_bytes().into_owned());
            }
        }
        Ok(Self { shared_data: None, dex_files })
    }

    /// Drops the quickening tables too. Gives the indexes of the DEX files that change.
    pub(super) fn put_into<'a>(&'a self, parts: &mut Parts<'a>) -> Vec<usize> {
        parts.quickening = Blob::default();
        if let Some(data) = &self.shared_data {
            parts.shared_data = data;
        }
        let mut changed = Vec::new();
        for (index, file) in parts.dex_files.iter_mut().enumerate() {
            file.quickening_table = 0;
            let own = self.dex_files.get(index).and_then(Option::as_deref);
            file.bytes = own.unwrap_or(file.bytes);
            if own.is_some() || self.shared_data.is_some() {
                changed.push(index);
            }
        }
        changed
    }

    /// For each DEX, a new location checksum if it needs one. dex2oat stores that of the original, which
    /// stays true. A file that was built from a quickened DEX has the CRC-32 of that instead.
    pub(super) fn new_location_checksums(&self, vdex: &Vdex<'_>) -> Vec<Option<u32>> {
        let stored = vdex_structure(vdex);
        let mut checksums = Vec::new();
        for ((new, old), checksum) in
            self.dex_files.iter().zip(&stored.dex_files).zip(vdex.checksums())
        {
            let new = new.as_deref().filter(|_| crc32fast::hash(stored.slice(old)) == checksum);
            checksums.push(new.map(crc32fast::hash));
        }
        checksums
    }
}
