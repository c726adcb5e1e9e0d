//! The header and its key-value store. Follows `OatHeader` in ART's `runtime/oat.h`.

use oattool_reader::internal::layout::{HeaderField, Part};

use super::places::Places;
use crate::blueprint::Blueprint;
use crate::contents::Put;

/// The header, with a checksum of 0.
pub(super) fn emit(blueprint: &Blueprint<'_>, places: &Places) -> Vec<u8> {
    let Blueprint { layout, header, isa, version, .. } = blueprint;
    let mut out = format!("oat\n{version:03}\0").into_bytes();
    for field in layout.header {
        match field {
            HeaderField::Checksum => out.put_u32(0),
            HeaderField::Isa => out.put_u32(layout.isa_value(*isa).unwrap_or_default()),
            HeaderField::IsaFeatures => out.put_u32(header.isa_features),
            HeaderField::DexCount => out.put_usize(blueprint.records.len()),
            HeaderField::RecordsOffset => out.put_offset(places.start(Part::Records, 0)),
            HeaderField::BcpInfoOffset => out.put_offset(places.start(Part::BcpInfo, 0)),
            HeaderField::BaseOffset => out.put_usize(places.base.get()),
            HeaderField::ExecutableOffset => out.put_offset(places.text),
            HeaderField::Trampolines => put_trampolines(blueprint, places, &mut out),
            HeaderField::PatchDelta => out.put_u32(header.patch_delta as u32),
            HeaderField::BootChecksum => out.put_u32(header.boot_checksum),
            HeaderField::BootAddress => out.put_u32(header.boot_address),
            HeaderField::StoreSize => out.put_usize(store(blueprint).len()),
        }
    }
    out
}

/// A word for each trampoline of the version; 0 for one that the file lacks.
fn put_trampolines(blueprint: &Blueprint<'_>, places: &Places, out: &mut Vec<u8>) {
    for name in blueprint.layout.trampolines {
        match blueprint.header.trampolines.iter().find(|(known, _)| known == name) {
            Some((_, entry)) => out.put_u32(entry.wrapping_add(places.text.get() as u32)),
            None => out.put_u32(0),
        }
    }
}

/// Each key and each value with a NUL after it.
pub(super) fn store(blueprint: &Blueprint<'_>) -> Vec<u8> {
    if let Some(sole) = blueprint.layout.sole_key {
        return blueprint.key(sole.as_bytes()).unwrap_or_default().to_vec();
    }
    let mut out = Vec::new();
    for (key, value) in &blueprint.keys {
        let width = blueprint.layout.padded_width(key).unwrap_or_default();
        let padding = width.saturating_sub(value.len());
        out.extend_from_slice(key);
        out.push(0);
        out.extend_from_slice(value);
        out.resize(out.len() + padding + 1, 0);
    }
    out
}

#[cfg(test)]
mod tests {
    use oattool_reader::Isa;

    use super::*;
    use crate::blueprint::known_layout;

    fn store_with(version: u16, key: &str) -> Vec<u8> {
        let mut blueprint = Blueprint::new(known_layout(version).unwrap(), Isa::Arm).unwrap();
        blueprint.keys.clear();
        blueprint.put_key(key.as_bytes(), b"ab");
        store(&blueprint)
    }

    #[test]
    fn a_value_is_bare_or_terminated_or_padded() {
        assert_eq!(store_with(7, "image-location"), b"ab");
        assert_eq!(store_with(254, "apex-versions"), b"apex-versions\0ab\0");
        assert_eq!(
            store_with(259, "apex-versions"),
            [&b"apex-versions\0ab"[..], &[0; 1023]].concat()
        );
    }
}
