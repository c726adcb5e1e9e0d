//! From Android 10, keys tie a file to its boot image.
//!
//! `bootclasspath` lists JARs, and may stop short of the device's list. `bootclasspath-checksums`
//! covers them in order: `i;6/8208b530` is a chunk of images for six JARs, and `d/76cb3078` is one JAR
//! without an image. Follows `OatFileAssistant::ValidateBootClassPathChecksums` in ART's
//! `runtime/oat_file_assistant.cc`, and `runtime/gc/space/image_space.cc`.

use super::device::{APEX_KEY, CHECKSUMS_KEY, CLASS_PATH_KEY, Device};
use super::files::{Chunk, FIRST, Files, ImageFile};
use super::libraries::combined;
use crate::base::Result;
use crate::base::error::bail;

/// Gives the checksum of each DEX in the JAR at a location on the device, if that is at hand.
pub(super) type Jars<'j> = &'j dyn Fn(&str) -> Option<Vec<u32>>;

/// Android 16 has 42 boot JARs in modules in all.
const MOST_FURTHER_MODULE_JARS: usize = 64;

/// As much of the boot class path as the files tell, from its start.
#[derive(Default)]
struct ClassPath {
    jars: Vec<String>,
    checksums: Vec<String>,
    /// Where in the JARs each chunk ends.
    chunk_ends: Vec<usize>,
    apex_versions: Option<Vec<u8>>,
}

impl ClassPath {
    fn of(files: &Files) -> Self {
        let mut path = Self::default();
        while let Some((head, chunk)) = chunk_at(files, path.jars.len()) {
            let Some(jars) = jars_of(files, head, chunk) else { break };
            path.jars.extend(jars);
            path.chunk_ends.push(path.jars.len());
            path.checksums.push(spell(chunk));
            let stated = files.oat(&head.stem).and_then(|oat| oat.stated.key(APEX_KEY));
            path.apex_versions = stated.map(<[u8]>::to_vec);
        }
        path
    }
}

/// How many JARs there are up to the end of the chunk that has `jar`; all if that is not known.
pub(super) fn chunk_end(files: &Files, jar: &str) -> usize {
    let path = ClassPath::of(files);
    let position = path.jars.iter().position(|known| known == jar).unwrap_or(usize::MAX);
    path.chunk_ends.into_iter().find(|&end| position < end).unwrap_or(usize::MAX)
}

/// The chunk that starts at this JAR, with its first image.
fn chunk_at(files: &Files, jar: usize) -> Option<(&ImageFile, Chunk)> {
    let mut heads = files.images.iter().filter_map(|image| Some((image, image.chunk?)));
    heads.find(|(_, chunk)| chunk.first_jar == jar)
}

fn spell(chunk: Chunk) -> String {
    format!("i;{}/{:08x}", chunk.jar_count, chunk.checksum)
}

/// The JARs of `chunk`, if all are known.
fn jars_of(files: &Files, head: &ImageFile, chunk: Chunk) -> Option<Vec<String>> {
    let mut jars = Vec::new();
    if chunk.first_jar == 0 {
        // Only the first boot file lists its own chunk. An extension lists those before it.
        jars = files.oat(&head.stem)?.stated.list(CLASS_PATH_KEY);
        jars.truncate(chunk.jar_count);
    } else {
        let mut members: Vec<&ImageFile> =
            files.images.iter().filter(|image| image.address > head.address).collect();
        members.sort_by_key(|image| image.address);
        let others = members.into_iter().take_while(|image| image.chunk.is_none());
        for image in [head].into_iter().chain(others) {
            jars.extend_from_slice(&files.oat(&image.stem)?.jars);
        }
    }
    (jars.len() == chunk.jar_count).then_some(jars)
}

/// The keys that name the boot image.
pub(super) fn wanted(files: &Files) -> Result<Vec<(&'static str, Vec<u8>)>> {
    let path = ClassPath::of(files);
    if path.jars.is_empty() {
        let missing = if files.image(FIRST).is_none() { "boot.art" } else { "boot.oat" };
        bail!(MissingCompanion, "{missing} is not at hand");
    }
    let mut keys = Vec::from_iter(path.apex_versions.map(|versions| (APEX_KEY, versions)));
    keys.push((CLASS_PATH_KEY, path.jars.join(":").into_bytes()));
    keys.push((CHECKSUMS_KEY, path.checksums.join(":").into_bytes()));
    Ok(keys)
}

/// Fails with `Mismatch` if `app` states another boot image, and else with `MissingCompanion` if a part
/// of what it states cannot be checked.
pub(super) fn check(files: &Files, app: &Device, jar_checksums: Jars<'_>) -> Result<()> {
    let (jars, known) = (app.list(CLASS_PATH_KEY), ClassPath::of(files));
    let items = app.list(CHECKSUMS_KEY);
    if jars.is_empty() || items.is_empty() {
        bail!(Mismatch, "it states no boot image: {CLASS_PATH_KEY} or {CHECKSUMS_KEY} is empty");
    }
    if let Some((stated, own)) = jars.iter().zip(&known.jars).find(|(stated, own)| stated != own) {
        bail!(Mismatch, "its boot class path has {stated} where the boot image has {own}");
    }

    let mut missing = None;
    let mut position = 0;
    for item in &items {
        let Some(jar) = jars.get(position) else {
            bail!(Mismatch, "{CHECKSUMS_KEY} covers more JARs than {CLASS_PATH_KEY} has");
        };
        let Some(count) = jar_count_of(item) else {
            bail!(Mismatch, "`{item}` in {CHECKSUMS_KEY} is no checksum");
        };
        if item.starts_with('i') {
            match chunk_at(files, position) {
                Some((_, chunk)) if spell(chunk) == *item => {}
                Some((head, chunk)) => {
                    bail!(Mismatch, "it states {item}, but {}.art has {}", head.stem, spell(chunk))
                }
                None => missing = missing.or(Some(format!("the image of {jar}"))),
            }
        } else if missing.is_none() {
            // A JAR may have to be unpacked, so none is asked for once the check cannot pass.
            match jar_checksums(jar) {
                Some(own) if is_checksum_of(item, &own) => {}
                Some(_) => bail!(Mismatch, "it was compiled against another {jar}"),
                None => missing = Some(jar.clone()),
            }
        }
        position = position.saturating_add(count);
    }
    if position != jars.len() {
        bail!(Mismatch, "{CHECKSUMS_KEY} covers {position} JARs, not {}", jars.len());
    }
    check_apex_versions(app, &known)?;
    match missing {
        Some(missing) => bail!(MissingCompanion, "{missing} is not at hand"),
        None => Ok(()),
    }
}

/// How many JARs one item of the checksums covers.
fn jar_count_of(item: &str) -> Option<usize> {
    match item.split_once('/')?.0 {
        "d" => Some(1),
        start => start.strip_prefix("i;")?.parse().ok(),
    }
}

/// Whether `item` is that of a JAR with these DEX files. During Android 14, their XOR took the place
/// of the list.
fn is_checksum_of(item: &str, checksums: &[u32]) -> bool {
    let listed: String = checksums.iter().map(|checksum| format!("/{checksum:08x}")).collect();
    item == format!("d{listed}") || item == format!("d/{:08x}", combined(checksums))
}

/// The versions must be the start of the device's, which are all empty until a module is updated.
fn check_apex_versions(app: &Device, known: &ClassPath) -> Result<()> {
    if !app.layout.default_keys.iter().any(|(key, _)| *key == APEX_KEY) {
        return Ok(());
    }
    let Some(stated) = app.key(APEX_KEY) else {
        bail!(Mismatch, "it lacks the key {APEX_KEY}");
    };
    let is_well_formed = stated.first().is_none_or(|&first| first == b'/')
        && stated.iter().all(|&byte| byte == b'/' || byte.is_ascii_digit());
    let count = stated.iter().filter(|&&byte| byte == b'/').count();
    // The device's list may go on after the file's own, but not by this much.
    let own_count = app.list(CLASS_PATH_KEY).iter().filter(|jar| jar.starts_with("/apex/")).count();
    if !is_well_formed || count > own_count + MOST_FURTHER_MODULE_JARS {
        bail!(
            Mismatch,
            "its {APEX_KEY} has {count} entries for {own_count} JARs in modules, and is not the start of any device's"
        );
    }
    if known.apex_versions.as_ref().is_some_and(|own| own.starts_with(stated)) {
        return Ok(());
    }
    if count != stated.len() {
        bail!(MissingCompanion, "it was compiled for updated modules, which only the device knows");
    } else if count > own_count {
        bail!(
            MissingCompanion,
            "its {APEX_KEY} needs {count} boot JARs in modules, and only {own_count} are known"
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jar_with_two_dex_files_has_a_list_or_their_xor() {
        assert!(is_checksum_of("d/000000f0/0000000f", &[0xf0, 0x0f]));
        assert!(is_checksum_of("d/000000fe", &[0xf0, 0x0f]));
        assert!(!is_checksum_of("d/000000f0", &[0xf0, 0x0f]));
    }

    #[test]
    fn an_image_covers_as_many_jars_as_it_says() {
        let counts = ["i;14/8e8e8ba9", "d/76cb3078", "i;x/0", "8e8e8ba9"].map(jar_count_of);
        assert_eq!(counts, [Some(14), Some(1), None, None]);
    }
}
