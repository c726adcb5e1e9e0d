//! The quickening section of a VDEX in which one DEX is replaced by one that is not quickened.

use oattool_dex::Dex;
use oattool_reader::internal::layout::QuickeningForm;
use oattool_reader::internal::{Cursor, vdex_structure};
use oattool_reader::{ClassId, MethodId, Vdex};

use crate::contents::Put;
use crate::error::Result;

#[derive(Default)]
pub(crate) struct Quickening {
    pub(crate) section: Vec<u8>,
    /// The offset of the new DEX's table, in the versions that store one before the DEX.
    pub(crate) new_table: u32,
    /// In the version whose OAT file points here: where each method's pairs lie in the section.
    pub(crate) methods: Vec<(MethodId, usize)>,
}

pub(crate) fn without(vdex: &Vdex<'_>, replaced: usize, new: &Dex<'_>) -> Result<Quickening> {
    let parts = vdex_structure(vdex);
    let section = parts.slice(&parts.quickening);
    let cursor = parts.cursor(&parts.quickening, "quickening tables");
    match parts.layout.quickening {
        _ if section.is_empty() => Ok(Quickening::default()),
        QuickeningForm::None => Ok(Quickening::default()),
        QuickeningForm::PerMethod => per_method(vdex, cursor, replaced, new),
        QuickeningForm::ByCodeItem => by_code_item(section, cursor, vdex.dex_count(), replaced),
        QuickeningForm::ByMethodId => {
            // A minimum, the place of the index, one block with no bit set, and an index that leads
            // every group of 16 methods to it.
            let mut section = section.to_vec();
            let new_table = section.len().next_multiple_of(4);
            section.resize(new_table, 0);
            [0, 4, 0].into_iter().for_each(|word| section.put_u32(word));
            section.resize(section.len() + 4 * new.method_id_count().div_ceil(16) as usize, 0);
            Ok(Quickening { section, new_table: new_table as u32, methods: Vec::new() })
        }
    }
}

fn per_method(
    vdex: &Vdex<'_>,
    mut cursor: Cursor<'_>,
    replaced: usize,
    new: &Dex<'_>,
) -> Result<Quickening> {
    let mut out = Quickening::default();
    for index in 0..vdex.dex_count() {
        let Some(dex) = vdex.dex(index)? else { break };
        for id in methods_with_code(&dex, index)? {
            let size = cursor.usize()?;
            let pairs = cursor.bytes(size)?;
            if index != replaced {
                out.section.put_usize(size);
                out.methods.push((id, out.section.len()));
                out.section.extend_from_slice(pairs);
            }
        }
        if index == replaced {
            out.section.resize(out.section.len() + 4 * methods_with_code(new, index)?.len(), 0);
        }
    }
    Ok(out)
}

fn methods_with_code(dex: &Dex<'_>, index: usize) -> Result<Vec<MethodId>> {
    let mut ids = Vec::with_capacity(dex.method_count()? as usize);
    for class in 0..dex.class_count() {
        for (method, position) in dex.class(class)?.methods().zip(0..) {
            ids.extend(
                method?.has_code().then(|| ClassId::new(index as u32, class).method(position)),
            );
        }
    }
    Ok(ids)
}

/// The blobs stay, and the replaced DEX's pairs go.
fn by_code_item(
    section: &[u8],
    mut cursor: Cursor<'_>,
    dex_count: usize,
    replaced: usize,
) -> Result<Quickening> {
    let index_start = section.len().saturating_sub(4 * dex_count);
    cursor.seek(index_start);
    let mut starts: Vec<usize> =
        (0..dex_count).map(|_| cursor.usize()).collect::<oattool_reader::Result<_>>()?;
    starts.push(index_start);
    if !starts.is_sorted() {
        return Err(cursor.error("the offsets are out of order").into());
    }
    let (start, end) = (starts[replaced], starts[replaced + 1]);
    let mut section = [&section[..start], &section[end..index_start]].concat();
    for (index, &offset) in starts[..dex_count].iter().enumerate() {
        section.put_usize(if index > replaced { offset - (end - start) } else { offset });
    }
    Ok(Quickening { section, ..Quickening::default() })
}
