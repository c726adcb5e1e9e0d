//! `add_dex`: what stays, what is refused, and the verdict on the signature.

use std::io::Cursor;

use oattool_reader::ErrorKind;
use oattool_writer::archive::{NewDex, Packing, Rewritten, Signature, SignatureFault, add_dex};
use test_support::scratch::Scratch;
use zip::{CompressionMethod, ZipArchive};

use crate::support::*;

fn with(
    archive: &[u8],
    dex_files: &[&[u8]],
    packing: Packing,
) -> oattool_writer::Result<Rewritten> {
    let named = ["classes.dex", "classes2.dex"].into_iter().zip(dex_files);
    add_dex(archive, &named.map(|(name, dex)| NewDex::new(name, dex)).collect::<Vec<_>>(), packing)
}

fn signature(archive: &[u8], dex_files: &[&[u8]]) -> Signature {
    with(archive, dex_files, Packing::Deflated).unwrap().signature().clone()
}

/// `SIGNED`, packed anew after `change`.
fn changed(change: impl FnOnce(&mut Vec<(String, Vec<u8>)>)) -> Vec<u8> {
    let mut all = entries(SIGNED);
    change(&mut all);
    zip_of(&all.iter().map(|(name, bytes)| (&**name, &**bytes)).collect::<Vec<_>>())
}

/// `SIGNED`, with `old` replaced in the entry whose name has this `ending`.
fn edited(ending: &str, old: &str, new: &str) -> Vec<u8> {
    changed(|all| {
        let (_, text) = all.iter_mut().find(|(name, _)| name.ends_with(ending)).unwrap();
        let at = position(text, old.as_bytes());
        text.splice(at..at + old.len(), new.bytes());
    })
}

#[test]
fn an_aligned_archive_keeps_its_very_bytes_and_its_signing_block() {
    let result = with(BLOCK, &[DEX], Packing::Deflated).unwrap();
    let directory = |bytes| ZipArchive::new(Cursor::new(bytes)).unwrap().central_directory_start();
    let (old, new) = (directory(BLOCK) as usize, directory(result.bytes()) as usize);
    let block_size = u64::from_le_bytes(BLOCK[old - 24..old - 16].try_into().unwrap()) as usize + 8;
    assert_eq!(result.bytes()[new - block_size..new], BLOCK[old - block_size..old]);

    let first_new = position(result.bytes(), b"classes.dex") - 30;
    assert_eq!(result.bytes()[..first_new], BLOCK[..first_new]);
    assert_eq!(result.bytes()[new..][..BLOCK.len() - old - 22], BLOCK[old..BLOCK.len() - 22]);
    assert_eq!(result.signature(), &Signature::Broken(SignatureFault::SigningBlock));
}

#[test]
fn stored_entries_are_aligned_and_libraries_start_a_page() {
    assert!(test_support::exercise::rom::archive(SIGNED));
    let result = with(SIGNED, &[DEX, DEX2], Packing::Stored).unwrap();
    let mut zip = ZipArchive::new(Cursor::new(result.bytes())).unwrap();
    for (name, alignment) in [("lib/x86/libdemo.so", 4096), ("classes2.dex", 4)] {
        let entry = zip.by_name(name).unwrap();
        assert_eq!(entry.compression(), CompressionMethod::Stored);
        assert_eq!(entry.data_start().unwrap() % alignment, 0, "{name}");
    }
}

#[test]
fn descriptors_comments_and_empty_archives_survive() {
    let mut zip = zip::ZipWriter::new_stream(Vec::new());
    zip.set_comment("signed by SignApk").unwrap();
    zip.start_file("a", zip::write::SimpleFileOptions::default()).unwrap();
    let streamed = zip.finish().unwrap().into_inner();
    let result = with(&streamed, &[DEX], Packing::Deflated).unwrap();
    assert!(result.bytes().starts_with(&streamed[..position(&streamed, b"PK\x01\x02")]));
    assert!(result.bytes().ends_with(b"signed by SignApk"));
    assert!(test_support::exercise::rom::archive(&zip_of(&[])));
}

#[test]
fn a_signature_is_whole_only_with_the_very_files_that_were_signed() {
    use SignatureFault::*;
    assert_eq!(signature(SIGNED, &[DEX, DEX2]), Signature::Whole);
    assert_eq!(signature(&stripped(), &[DEX]), Signature::Unsigned);
    assert_eq!(signature(SIGNED, &[DEX]), Signature::Broken(Missing("classes2.dex".into())));
    assert_eq!(signature(SIGNED, &[DEX2, DEX2]), Signature::Broken(Differs("classes.dex".into())));

    let manifest = || Differs("META-INF/MANIFEST.MF".into());
    for (archive, fault) in [
        (edited(".arsc", "table", "fable"), Differs("resources.arsc".into())),
        (changed(|all| all.push(("extra".into(), vec![]))), NotSigned("extra".into())),
        (edited(".MF", "classes2.dex\r\n", "classes2.dex\r\nA: b\r\n"), manifest()),
        (edited(".SF", "Name: classes.dex", "Name: other.dex"), NotSigned("classes.dex".into())),
        (edited(".SF", "\r\n", "\r\nX-Android-APK-Signed: 2\r\n"), SigningBlockRemoved),
    ] {
        assert_eq!(signature(&archive, &[DEX, DEX2]), Signature::Broken(fault));
    }
    // The digests of the manifest's sections stand in for that of the whole.
    assert_eq!(signature(&edited(".MF", "\r\n", "\r\nA: b\r\n"), &[DEX, DEX2]), Signature::Whole);
}

#[test]
fn broken_and_hostile_archives_are_refused() {
    let two = zip_of(&[("one", b"1"), ("two", b"2")]);
    let (record, last_name) = (position(&two, b"PK\x01\x02"), two.len() - 22 - 3);
    let patched = |changes: &[(usize, &[u8])]| {
        let mut bytes = two.clone();
        changes.iter().for_each(|(at, new)| bytes[*at..][..new.len()].copy_from_slice(new));
        bytes
    };
    let local_name = position(&two, b"two");
    for (archive, kind, cause) in [
        (two[..two.len() - 30].to_vec(), ErrorKind::Damaged, "not a sound ZIP"),
        (patched(&[(local_name, b"one"), (last_name, b"one")]), ErrorKind::Damaged, "same name"),
        (patched(&[(local_name, b"six")]), ErrorKind::Damaged, "two different names"),
        (patched(&[(record + 20, &[20])]), ErrorKind::Damaged, "overlaps"),
        (patched(&[(record + 27, &[0x50])]), ErrorKind::LimitExceeded, "limit of 1073741824"),
        (zip_of(&[("../../evil", b"")]), ErrorKind::Damaged, "../../evil could lead out"),
        ([b"junk", &two[..]].concat(), ErrorKind::Damaged, "start of the file"),
        (zip_of(&[("classes.dex", DEX2)]), ErrorKind::InvalidInput, "has a classes.dex already"),
    ] {
        let error = with(&archive, &[DEX], Packing::Deflated).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(cause), "{cause}: {error:?}");
    }
}

#[test]
#[ignore = "needs apksigner and zipalign"]
fn apksigner_and_zipalign_agree() {
    for (dex_files, is_whole) in [([DEX, DEX2], true), ([DEX2, DEX2], false)] {
        let result = with(SIGNED, &dex_files, Packing::Stored).unwrap();
        let scratch = Scratch::with(&[("a.apk", result.bytes())]);
        scratch.program("zipalign", &["-c", "-p", "4", "a.apk"]).succeeded();
        let verify = ["verify", "--min-sdk-version", "19", "--max-sdk-version", "23", "a.apk"];
        assert_eq!(scratch.program("apksigner", &verify).code == 0, is_whole);
        assert_eq!(result.signature() == &Signature::Whole, is_whole);
    }
}
