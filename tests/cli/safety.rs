//! The user's files survive a full disk, a kill and a read-only folder; odd files cannot hang it.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::os::unix::process::CommandExt;

use test_support::scratch::{Run, Scratch, oattool};
use test_support::synthetic;

/// Patches a small OAT file and its large VDEX in place, where no file may pass 200 blocks. So the
/// OAT file is written in full, and the write of the VDEX fails in its middle.
fn patch_with_size_limit(prelude: &str) -> (Scratch, Run) {
    let scratch = Scratch::with(&[("a.dex", &synthetic::dex("a", &[10], 50_000))]);
    scratch.ok("build --dex a.dex --oat-version 183 --isa arm -o a.odex");
    let before = [scratch.read("a.odex"), scratch.read("a.vdex")];
    let script = format!(
        "{prelude} ulimit -c 0; ulimit -f 200; exec \"$0\" patch a.odex --in-place --dex-checksum 0=1"
    );
    let run = scratch.program("sh", &["-c", &script, oattool()]);
    assert!([scratch.read("a.odex"), scratch.read("a.vdex")] == before);
    (scratch, run)
}

#[test]
fn a_write_that_fails_leaves_both_originals_and_no_litter() {
    let (scratch, run) = patch_with_size_limit("trap '' XFSZ;");
    assert!(run.code == 1 && run.stderr.contains("a.vdex cannot be written"), "{run:?}");
    assert_eq!(scratch.files(""), ["a.dex", "a.odex", "a.vdex"]);
}

#[test]
fn an_output_folder_that_is_missing_is_named_as_the_cause() {
    let line = "patch demo-183.odex -o absent/a.odex --set-key a=b";
    Scratch::with_fixtures().refuses(line, "absent/a.odex cannot be written: its folder does not");
}

#[test]
fn a_kill_in_the_middle_of_a_write_leaves_both_originals() {
    assert_eq!(patch_with_size_limit("").1.code, -1);
}

#[test]
fn a_read_only_folder_leaves_the_original() {
    let scratch = Scratch::with_fixtures();
    let tool = Scratch::with(&[]);
    let mut command = scratch.command(oattool());
    // Root may write anywhere, so it becomes nobody, who needs a copy of the tool within reach.
    if fs::metadata(scratch.path("")).unwrap().uid() == 0 {
        tool.program("cp", &[oattool(), "oattool"]).succeeded();
        fs::set_permissions(tool.path(""), Permissions::from_mode(0o755)).unwrap();
        command = scratch.command(tool.path("oattool"));
        command.uid(65534);
    }
    let before = scratch.snapshot();
    fs::set_permissions(scratch.path(""), Permissions::from_mode(0o555)).unwrap();
    let output = command
        .args(["patch", "demo-045.odex", "--in-place", "--set-key", "a=b"])
        .output()
        .unwrap();
    fs::set_permissions(scratch.path(""), Permissions::from_mode(0o755)).unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("cannot be written: permission denied")
    );
    assert!(scratch.snapshot() == before);
}

#[test]
fn in_place_keeps_the_mode_and_writes_through_a_link() {
    let scratch = Scratch::with_fixtures();
    fs::set_permissions(scratch.path("demo-183.odex"), Permissions::from_mode(0o640)).unwrap();
    fs::rename(scratch.path("demo-183.vdex"), scratch.path("real.vdex")).unwrap();
    symlink("real.vdex", scratch.path("demo-183.vdex")).unwrap();
    scratch.ok("patch demo-183.odex --in-place --replace-dex 1=classes.dex");
    assert_eq!(fs::metadata(scratch.path("demo-183.odex")).unwrap().mode() & 0o777, 0o640);
    assert!(scratch.path("demo-183.vdex").is_symlink());
    scratch.ok("verify demo-183.odex --vdex real.vdex");
}

#[test]
fn links_that_loop_and_pipes_cannot_hang_it() {
    let scratch = Scratch::with_fixtures();
    symlink(".", scratch.path("again")).unwrap();
    symlink("loop.odex", scratch.path("loop.odex")).unwrap();
    symlink("demo-045.art", scratch.path("demo-045.art")).unwrap();
    scratch.program("mkfifo", &["pipe.odex"]).succeeded();
    let verified = scratch.ok("verify .").stdout;
    assert!(verified.ends_with("\n2 ok\n") && verified.contains("a dangling link"), "{verified}");
    scratch.ok("symbolize --root . tombstone.txt");
    scratch.refuses("info loop.odex", "cannot be opened");
    scratch.refuses("info pipe.odex", "not a regular file");
    scratch.refuses("build demo-045.toml -o pipe.odex --overwrite", "not a regular file");
    scratch.edit("demo-045.toml", "classes2.dex", "pipe.odex");
    scratch.refuses("build demo-045.toml -o a.odex", "pipe.odex: is not a regular file");
}
