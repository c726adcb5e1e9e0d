//! What the name of an image says. Its contents tell its form, but only its name tells its partition.

/// These hold no apps, and some are large.
const WITHOUT_APPS: [&str; 12] = [
    "userdata",
    "cache",
    "metadata",
    "persist",
    "modem",
    "radio",
    "dsp",
    "dspso",
    "bluetooth",
    "efs",
    "omr",
    "super_empty",
];
const CHUNK: &str = "sparsechunk";
pub(super) const TRANSFER_LIST: &str = ".transfer.list";

/// `system` for `system.img.ext4.lz4`, `system_a.img` and `system_sparsechunk.3`.
pub(super) fn partition_of(name: &str) -> String {
    let stem = name.split('.').next().unwrap_or_default().to_ascii_lowercase();
    let stem = stem.split_once(CHUNK).map_or(&*stem, |(before, _)| before.trim_end_matches('_'));
    stem.strip_suffix("_a").or(stem.strip_suffix("_b")).unwrap_or(stem).to_owned()
}

pub(super) fn may_hold_apps(partition: &str) -> bool {
    !WITHOUT_APPS.contains(&partition) && !partition.ends_with("_dlkm")
}

/// For one of Motorola's chunks: what its name has in common with the others', and its number.
pub(super) fn chunk_of(name: &str) -> Option<(&str, u32)> {
    let (common, number) = name.split_at(name.find(CHUNK)? + CHUNK.len());
    Some((common, number.trim_start_matches('.').parse().ok()?))
}

/// Whether a file of this name is of no use without those beside it.
pub(crate) fn needs_neighbours(name: &str) -> bool {
    chunk_of(name).is_some() || name.ends_with(TRANSFER_LIST) || name.contains(".new.dat")
}

/// Whether a file of this name makes its folder a firmware.
pub(crate) fn is_image_name(name: &str) -> bool {
    let is_image = name.contains(".img") || name.contains(".ext4") || needs_neighbours(name);
    name == "payload.bin"
        || name.starts_with("AP_") && name.contains(".tar")
        || name.starts_with("image-") && name.ends_with(".zip")
        || is_image && matches!(&*partition_of(name), "system" | "super")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_partition_is_found_in_each_vendors_names() {
        for name in [
            "system.img",
            "SYSTEM_a.img",
            "system.img.ext4.lz4",
            "system_b.img_sparsechunk.0",
            "system_sparsechunk1",
        ] {
            assert_eq!(partition_of(name), "system", "{name}");
        }
        assert_eq!(partition_of("system_ext.new.dat.br"), "system_ext");
        assert_eq!(chunk_of("super.img_sparsechunk.12"), Some(("super.img_sparsechunk", 12)));
    }
}
