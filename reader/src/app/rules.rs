//! Whether ART would abort on a file that is well formed. The rules are in `format/rules`.

use super::companions::App;
use crate::base::cursor::word;
use crate::base::{Error, ErrorKind, Result};
use crate::format::faults::{self, FatalStatuses};
use crate::tables::{ClassId, Record};

/// # What ART accepts
impl App<'_> {
    /// Checks for what this release of ART aborts on or cannot open: a class status, a key that is
    /// missing or has an unknown value, a DEX version, or a stray multidex location.
    pub fn check_rules(&self) -> Result<()> {
        let oat = self.oat();
        let layout = oat.0.layout();
        let key_fault = match oat.is_boot() {
            true => faults::of_boot_keys(layout, oat.soname(), |key| oat.key(key)),
            false => faults::of_app_keys(layout, |key| oat.key(key)),
        };
        let fault = key_fault
            .or_else(|| faults::of_locations(layout, oat.records().iter().map(Record::location)))
            .or_else(|| self.dex_version_fault())
            .or_else(|| self.status_fault());
        match fault {
            Some(fault) => Err(Error::new(ErrorKind::Risky, fault)),
            None => Ok(()),
        }
    }

    /// A DEX that is damaged or not at hand is a matter for the other checks.
    fn dex_version_fault(&self) -> Option<String> {
        (0..self.dex_count()).find_map(|index| {
            let dex = self.dex(index).ok()??;
            faults::of_dex_version(self.oat().0.layout(), index, dex.magic())
        })
    }

    fn status_fault(&self) -> Option<String> {
        let parts = &self.oat().0;
        let fatal = FatalStatuses::of(parts.layout());
        for dex in 0..self.dex_count() {
            for (plain, class) in parts.statuses_without_code(dex).zip(0..) {
                let id = ClassId::new(dex as u32, class);
                let status = plain.or_else(|| Some(self.oat().class(id)?.status().value()));
                if let Some(status) = status.filter(|&status| fatal.contains(status))
                    && (fatal.is_past_last(status) || !self.is_vouched_for(id))
                {
                    return Some(fatal.fault(id, status));
                }
            }
        }
        None
    }

    /// Whether ART goes by the VDEX, and that has the class as verified. Follows
    /// `VdexFile::ComputeClassStatus`.
    fn is_vouched_for(&self, id: ClassId) -> bool {
        const NOT_VERIFIED: u32 = u32::MAX;
        let overrules = self.oat().0.layout().rules.vdex_overrules_below.is_some();
        let Some(vdex) = self.vdex().filter(|_| overrules) else { return false };
        // The results have an offset for each DEX, and there one for each of its classes.
        let results = vdex.0.slice(&vdex.0.dependencies);
        let table = word(results, 4 * id.dex() as usize);
        let offset =
            table.and_then(|table| word(results, table as usize + 4 * id.class() as usize));
        offset.is_some_and(|offset| offset != NOT_VERIFIED)
    }
}
