//! Checking the header and the map list, which say where everything else is.

use crate::base::error::{Error, Result, require};
use crate::base::header::{self, Table};
use crate::items::file::Dex;
use crate::items::section::{MapEntry, Section};

/// Types and prototypes are referred to by 16 bits, of which one value means none.
const MAX_SHORT_IDS: u32 = 0xffff;

pub(super) fn check_header(dex: &Dex<'_>) -> Result<()> {
    let is_standard = dex.field(header::HEADER_SIZE) as usize == header::STANDARD_SIZE;
    require(is_standard, "header", header::HEADER_SIZE, "its own size is wrong")?;
    check_range(dex, header::LINK_SIZE, 1)?;
    check_range(dex, header::DATA_SIZE, 1)?;
    for table in Table::ALL {
        check_range(dex, table.field, 4)?;
    }
    for table in [Table::TYPES, Table::PROTOS] {
        let fits = dex.count(table) <= MAX_SHORT_IDS;
        require(fits, "header", table.field, "counts more ids than 16 bits can name")?;
    }
    Ok(())
}

/// Checks the size at `field` and the offset that follows it.
fn check_range(dex: &Dex<'_>, field: usize, alignment: usize) -> Result<()> {
    let (size, offset) = (dex.field(field), dex.field(field + 4) as usize);
    require(size != 0 || offset == 0, "header", field, "something empty has an offset")?;
    let is_valid = offset < dex.bytes().len() && offset.is_multiple_of(alignment);
    require(is_valid, "header", field + 4, "an offset is out of range or not aligned")
}

/// Gives the sections in the order of the map list.
pub(super) fn check_map(dex: &Dex<'_>) -> Result<Vec<(Section, MapEntry)>> {
    let at = dex.field(header::MAP_OFFSET) as usize;
    let fault = |problem: &str| Error::new(Section::MapList.name(), at, problem);
    let mut sections: Vec<(Section, MapEntry)> = Vec::new();
    for entry in dex.map()? {
        let section = entry.section().ok_or_else(|| fault("has an unknown kind of item"))?;
        if sections.iter().any(|(earlier, _)| *earlier == section) {
            return Err(fault("lists a section twice"));
        }
        let is_in_order = sections.last().is_none_or(|(_, last)| last.offset < entry.offset);
        if !is_in_order || entry.offset as usize >= dex.bytes().len() {
            return Err(fault("has an offset that is out of order or out of range"));
        }
        sections.push((section, entry));
    }

    let mut expected = vec![(Section::Header, 1, 0), (Section::MapList, 1, at as u32)];
    for section in Section::IDS {
        if let Some(table) = section.table() {
            expected.push((section, dex.count(table), dex.field(table.field + 4)));
        }
    }
    for (section, count, offset) in expected {
        let listed = section.find_in(dex)?;
        if (listed.count, listed.offset) != (count, offset) {
            return Err(fault(&format!("disagrees with the header about the {}", section.name())));
        }
    }
    require(at.is_multiple_of(4), Section::MapList.name(), at, "is not aligned")?;
    Ok(sections)
}
