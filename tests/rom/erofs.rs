//! Our reader of EROFS against the files that mkfs.erofs was given, with each of its ways to store them.

use oattool_rom::{Rom, inside};
use test_support::scratch::Scratch;

const OF_ANY_CODEC: [&str; 9] = [
    "",
    "-C65536",
    "-Elegacy-compress",
    "-Eztailpacking -C32768",
    "-Ededupe",
    "-Efragments -b1024",
    "-Efragments,legacy-compress",
    "-Eall-fragments -C16384",
    "-Ededupe,fragments,ztailpacking -C16384",
];
const UNCOMPRESSED: [&str; 4] = [
    "",
    "--chunksize=4096",
    "--chunksize=65536 -Eforce-chunk-indexes",
    "-Eforce-inode-extended,noinline_data",
];

/// Text, noise that cannot be compressed, zeros, the same at other offsets, and a folder of several blocks.
fn tree() -> Scratch {
    let text: Vec<u8> = (0..60_000_u32)
        .flat_map(|number| format!("{} ", number.pow(2) % 9973).into_bytes())
        .collect();
    let noise: Vec<u8> = (0..20_000_u32)
        .flat_map(|number| crc32fast::hash(&text[..number as usize]).to_le_bytes())
        .collect();
    let scratch =
        Scratch::with(&[("in/empty", &[]), ("in/block", &text[..4096]), ("in/noise", &noise)]);
    scratch.write("in/mixed", [&noise[..], &text, &[0; 2 << 20], &noise, &text[..5]].concat());
    scratch.write("in/shifted", [&noise[..777], &text].concat());
    (0..300).for_each(|number| {
        scratch.write(&format!("in/folder/a-rather-long-name-{number}"), &text[..number * 50])
    });
    scratch
}

#[test]
#[ignore = "needs mkfs.erofs 1.8 or later, with every compressor"]
fn every_file_comes_out_as_it_went_in() {
    let scratch = tree();
    let compressed = ["lz4hc", "lzma", "deflate", "zstd"]
        .iter()
        .flat_map(|codec| OF_ANY_CODEC.map(|it| format!("-z{codec} {it}")));
    for options in compressed.chain(UNCOMPRESSED.map(String::from)) {
        let _ = std::fs::remove_file(scratch.path("image"));
        let words: Vec<_> = options.split_whitespace().chain(["image", "in"]).collect();
        scratch.program("mkfs.erofs", &words).succeeded();
        let (rom, root) = (Rom::new(), inside(&scratch.path("image")));
        assert_eq!(rom.walk(&root).files().len(), scratch.files("in").len(), "{options}");
        for name in scratch.files("in") {
            let (wanted, path) = (scratch.read(&format!("in/{name}")), root.join(&name));
            assert!(*rom.read(&path).unwrap() == *wanted, "{options}: {name}");
            assert!(wanted.starts_with(&rom.read_start(&path, 5001).unwrap()), "{options}: {name}");
        }
    }
}
