//! Trees, logs and specs as other programs leave them.

use test_support::scratch::Scratch;

use crate::support::{DEX, stripped};

fn tree() -> Scratch {
    let scratch = Scratch::with(&[("t/system/app/A/A.APK", &stripped())]);
    scratch.compile(131, "t/system/app/A/oat/arm/A.odex", &[(DEX, "/system/app/A/A.apk")]);
    let vdex = scratch.path("t/system/app/A/oat/arm/A.vdex");
    std::fs::rename(&vdex, vdex.with_extension("VDEX")).unwrap();
    scratch
}

#[test]
fn what_macos_adds_is_no_app_and_extensions_have_any_case() {
    let scratch = tree();
    for name in ["t/system/app/A/._A.APK", "t/__MACOSX/system/app/A/oat/arm/._A.odex"] {
        scratch.write(name, b"\0\x05\x16\x07\0\x02\0\0Mac OS X");
    }
    assert_eq!(scratch.ok("deodex t -o out --json").results(), ["deodexed"]);
    assert!(scratch.ok("verify t").stdout.ends_with("\n1 ok\n"));
}

#[test]
fn a_link_that_ntfs_3g_saved_counts_as_absent() {
    let scratch = tree();
    scratch.write("t/system/app/A/oat/arm/A.VDEX", b"IntxLNK\x01.\0.\0/\0A\0");
    assert!(scratch.ok("verify t").stdout.contains("vdex not checked"));
}

#[test]
fn an_output_folder_within_the_input_hides_no_app() {
    let scratch = tree();
    for _ in 0..2 {
        assert_eq!(scratch.ok("deodex t -o t/system --json").results(), ["deodexed"]);
    }
    assert_eq!(scratch.dex_in("t/system/system/app/A/A.APK"), [DEX]);
}

#[test]
fn a_coloured_log_keeps_its_frames_and_a_contradiction_fails() {
    let scratch = Scratch::with_fixtures();
    let frame = "#00 pc 0000000000002010  /data/app/demo/oat/x86_64/demo-183.odex";
    scratch.write("log", format!("\x1b[38;5;196mF DEBUG : {frame}\x1b[0m\n"));
    assert!(scratch.ok("symbolize --root . log").stdout.contains("\x1b[0m [LDemo;->answer()I"));
    scratch.write("log", format!("{frame} (Other.method+0)\n"));
    assert_eq!(scratch.run("symbolize --root . log").code, 1);
}

#[test]
fn a_pasted_spec_is_refused_with_the_cause() {
    let scratch = Scratch::with_fixtures();
    let spec = scratch.text("demo-183.toml");
    for (pasted, cause) in [
        (spec.replace(" = ", "\u{a0}= "), "no-break"),
        (format!("```toml\n{spec}```\n"), "Markdown fence"),
    ] {
        scratch.write("a.toml", pasted);
        scratch.refuses("build a.toml -o a.odex", cause);
    }
}
