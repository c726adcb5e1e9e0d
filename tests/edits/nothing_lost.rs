//! No edit costs the user a file.

use std::os::unix::fs::symlink;

use test_support::scratch::{Scratch, oattool};
use test_support::synthetic;

fn with_image() -> Scratch {
    let scratch = Scratch::with_fixtures();
    scratch.write("demo-183.art", include_bytes!("../../fixtures/image/demo-183.art"));
    scratch
}

#[test]
fn a_command_with_an_output_never_changes_its_input() {
    let scratch = with_image();
    let before = scratch.snapshot();
    let line = "patch demo-183.odex -o demo-183.new --overwrite";
    scratch.refuses(&format!("{line} --dex-checksum 0=1"), "is one of the inputs");
    scratch.refuses(
        "patch demo-183.odex -o demo-183.odex --overwrite --set-key a=b",
        "is one of the inputs",
    );
    assert!(
        scratch
            .ok(&format!("{line} --set-key a=b"))
            .stderr
            .contains("image for the edited file was not written")
    );
    assert!(before.iter().all(|(name, bytes)| scratch.read(name) == *bytes));
}

#[test]
fn a_backup_keeps_each_original_and_every_earlier_backup() {
    let scratch = with_image();
    let originals = ["odex", "vdex", "art"].map(|end| scratch.read(&format!("demo-183.{end}")));
    scratch.ok("patch demo-183.odex --in-place --backup --return Demo.seven=1");
    let second = scratch.read("demo-183.odex");
    scratch.ok("patch demo-183.odex --in-place --backup --set-key a=b");
    assert!(
        ["odex", "vdex", "art"].map(|end| scratch.read(&format!("demo-183.{end}.orig")))
            == originals
    );
    assert!(scratch.read("demo-183.odex.2.orig") == second);
    assert!(!scratch.run("verify .").stdout.contains(".orig"));
}

#[test]
fn a_run_after_an_interrupt_says_that_the_image_is_old() {
    let scratch = with_image();
    let old_image = scratch.read("demo-183.art");
    scratch.ok("patch demo-183.odex --in-place --set-key a=b");
    scratch.write("demo-183.art", old_image);
    let again = scratch.ok("patch demo-183.odex --in-place --set-key a=b");
    assert!(again.stderr.contains("demo-183.art"), "{again:?}");
}

#[test]
fn an_interrupt_leaves_no_temporary_file() {
    let scratch = Scratch::with(&[("a.dex", &synthetic::dex("a", &[10], 50_000))]);
    scratch.ok("build --dex a.dex --oat-version 183 --isa arm -o a.odex");
    for number in 0..40 {
        scratch.write(&format!("fw/{number}/a.odex"), scratch.read("a.odex"));
        scratch.write(&format!("fw/{number}/a.vdex"), scratch.read("a.vdex"));
    }
    let mut command = scratch.command(oattool());
    let mut child = command
        .args(["patch", "fw", "--in-place", "--return", "a.C00000.m00001=void"])
        .spawn()
        .unwrap();
    let has_litter = || scratch.files("fw").iter().any(|name| name.contains(".oattool-"));
    while !has_litter() {
        assert!(child.try_wait().unwrap().is_none(), "it ended before it could be interrupted");
    }
    scratch.program("sh", &["-c", &format!("kill -INT {}", child.id())]).succeeded();
    child.wait().unwrap();
    assert!(!has_litter());
}

#[test]
fn a_shared_vdex_does_not_change_under_the_other_instruction_set() {
    let scratch = Scratch::with_fixtures();
    for isa in ["arm", "arm64"] {
        std::fs::create_dir(scratch.path(isa)).unwrap();
        scratch.build_demo(183, isa, &format!("{isa}/a.odex"));
        std::fs::rename(scratch.path(&format!("{isa}/a.vdex")), scratch.path("a.vdex")).unwrap();
        symlink("../a.vdex", scratch.path(&format!("{isa}/a.vdex"))).unwrap();
    }
    let shared = scratch.read("a.vdex");
    scratch.ok("patch arm/a.odex --in-place --dex-checksum 0=1");
    assert!(scratch.read("arm64/a.vdex") == shared && scratch.read("arm/a.vdex") != shared);

    std::fs::remove_file(scratch.path("arm64/a.vdex")).unwrap();
    symlink("../arm/a.vdex", scratch.path("arm64/a.vdex")).unwrap();
    scratch.refuses("patch arm/a.odex --in-place --dex-checksum 0=2", "arm64/a.odex uses");
}

#[test]
fn extended_attributes_stay() {
    // The temporary folder may be on a file system without them.
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let path = folder.path().join("a.odex");
    std::fs::write(&path, include_bytes!("../../fixtures/demo-045.odex")).unwrap();
    xattr::set(&path, "user.label", b"system_file").unwrap();
    Scratch::with(&[])
        .program(oattool(), &["patch", path.to_str().unwrap(), "--in-place", "--set-key", "a=b"])
        .succeeded();
    assert_eq!(xattr::get(&path, "user.label").unwrap().unwrap(), b"system_file");
}

#[test]
fn output_cannot_be_named_like_a_pipe() {
    let scratch = Scratch::with_fixtures();
    let before = scratch.snapshot();
    assert_eq!(scratch.run("patch demo-183.odex -o - --dex-checksum 0=1").code, 2);
    assert!(scratch.snapshot() == before);
}
