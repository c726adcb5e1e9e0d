//! Made-up boot images. The images are headers alone, laid out from ART's `image.h` of each release.

use test_support::scratch::Scratch;

use crate::support::info;

/// Where the first image of each made-up firmware says that its OAT data is loaded.
pub(crate) const OAT_ADDRESS: u32 = 0x7100_1000;
const FIRST_IMAGE: u32 = 0x7000_0000;
const IMAGE_SIZE: u32 = 0x1000;

/// One pair of boot files.
#[derive(Clone, Copy)]
pub(crate) struct Pair<'a> {
    pub(crate) stem: &'a str,
    /// Its JAR's position in the boot class path.
    pub(crate) position: u32,
    pub(crate) jar: &'a str,
    /// The `[keys]` of its OAT file, as TOML.
    pub(crate) keys: &'a str,
    /// From Android 10, for the first of a chunk: the number of JARs, and the chunk's checksum.
    pub(crate) chunk: (u32, u32),
}

pub(crate) const FIRST: Pair<'static> =
    Pair { stem: "boot", position: 0, jar: "/system/framework/core.jar", keys: "", chunk: (0, 0) };

/// Writes `pair` into `folder`, which is named after its instruction set. Gives the OAT checksum.
pub(crate) fn write_pair(scratch: &Scratch, version: u16, folder: &str, pair: Pair<'_>) -> u32 {
    let Pair { stem, jar, keys, .. } = pair;
    let isa = folder.rsplit('/').next().filter(|name| *name != "framework").unwrap_or("arm");
    let spec = format!(
        "version = {version}\nisa = '{isa}'\ndefault_keys = false\n[keys]\n{keys}\n\
         [[dex]]\nfile = 'box.dex'\nlocation = '{jar}'"
    );
    scratch.write("pair.toml", spec);
    scratch.write(&format!("{folder}/{stem}.art"), "");
    scratch.ok(&format!("build pair.toml -o {folder}/{stem}.oat --overwrite"));
    let checksum =
        info(scratch, &format!("{folder}/{stem}.oat"))["checksum"].as_u64().unwrap() as u32;
    scratch.write(&format!("{folder}/{stem}.art"), image(version, pair, checksum));
    checksum
}

fn image(oat_version: u16, pair: Pair<'_>, oat_checksum: u32) -> Vec<u8> {
    let begin = FIRST_IMAGE + pair.position * IMAGE_SIZE;
    let data = OAT_ADDRESS + pair.position * 0x10_0000;
    let oat = [oat_checksum, data - 0x1000, data, data + 0x2000, data + 0x3000];
    let (count, checksum) = pair.chunk;
    let chunked = [0, count, begin, IMAGE_SIZE, checksum];
    let base = if count == 0 { 0 } else { pair.position };
    // After the OAT file come the images it builds on, the roots and the size of a pointer.
    let (version, words) = match oat_version {
        7 => ("005", [&[begin, IMAGE_SIZE, 0, 0][..], &oat].concat()),
        39 => ("009", [&[begin, IMAGE_SIZE, 0, 0][..], &oat].concat()),
        88 => ("030", [&[begin, IMAGE_SIZE][..], &oat, &[0, 0, 0, 0, 0, 0, 4]].concat()),
        138 => ("056", [&[begin, IMAGE_SIZE][..], &oat, &[0, 0, 0, 0, 0, 0, 4]].concat()),
        183 => ("085", [&chunked[..], &oat, &[0, 0, base, 0, 0, 4]].concat()),
        225 => ("106", [&chunked[..], &oat, &[0, 0, base, 0, 0, 4]].concat()),
        other => panic!("no image for OAT {other}"),
    };
    let mut bytes = format!("art\n{version}\0").into_bytes();
    bytes.extend(words.into_iter().flat_map(u32::to_le_bytes));
    bytes.resize(IMAGE_SIZE as usize, 0);
    bytes
}
