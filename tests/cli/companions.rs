//! Finding the JAR that has a file's DEX, in the APEX modules of a dump.

use test_support::scratch::Scratch;

const JAR: &[u8] = include_bytes!("../../fixtures/lines/demo.apk");
const PACKAGE: &[u8] = include_bytes!("../../fixtures/apex/demo.capex");
const LIST: &str = "list dump/system/framework/oat/x86/demo.odex --methods";

/// A dump with an OAT file whose DEX is only in a module, and with `contents` at `path`.
fn dump_with(path: &str, contents: &[u8]) -> Scratch {
    let spec = "version = 183\nisa = 'x86'\n[[dex]]\nfile = 'demo.jar'\nexternal = true\n\
                location = '/apex/com.android.demo/javalib/demo.jar'";
    let scratch = Scratch::with(&[("spec/oat.toml", spec.as_bytes()), ("spec/demo.jar", JAR)]);
    scratch.write("dump/system/framework/oat/x86/keep", "");
    scratch.ok("build spec/oat.toml -o dump/system/framework/oat/x86/demo.odex");
    scratch.write(&format!("dump/system/apex/{path}"), contents);
    scratch
}

#[test]
fn names_come_from_a_module_that_is_a_folder_or_a_package() {
    let forms = [
        ("com.android.demo/javalib/demo.jar", JAR),
        ("com.android.demo.release/apex_payload/javalib/demo.jar", JAR),
        ("com.google.android.demo.capex", PACKAGE),
    ];
    for (path, contents) in forms {
        assert!(dump_with(path, contents).ok(LIST).stdout.contains("LDemo;->answer()I"), "{path}");
    }
}

#[test]
fn a_jar_in_a_package_is_taken_under_the_name_that_info_prints() {
    const OAT: &str = "dump/system/framework/oat/x86/demo.odex";
    let scratch = dump_with("com.android.demo.capex", PACKAGE);
    let info = scratch.ok(&format!("info {OAT}")).stdout;
    let jar =
        info.split([' ', ':']).find(|word| word.ends_with("capex!/javalib/demo.jar")).unwrap();
    scratch.ok(&format!("patch {OAT} -o copy.odex --match-apk {jar}"));

    let list = "list copy.odex --methods";
    assert!(!scratch.ok(list).stdout.contains("LDemo;"));
    assert!(scratch.ok(&format!("{list} --apk {jar}")).stdout.contains("LDemo;->answer()I"));
    scratch.ok(&format!("verify {} --apk {jar}", OAT.replace("odex", "vdex")));

    let run = scratch.run(&format!("{list} --apk {}", jar.replace("demo.jar", "other.jar")));
    assert!(run.code == 1 && run.stderr.contains("other.jar: cannot be opened"), "{run:?}");
}

#[test]
fn another_modules_jar_is_not_taken() {
    let run = dump_with("com.android.other/javalib/demo.jar", JAR).run(LIST);
    assert!(!run.stdout.contains("LDemo;") && run.stderr.contains("demo.jar"), "{run:?}");
}

#[test]
fn a_package_that_cannot_be_read_is_named_with_the_reason() {
    let mut erofs = vec![0; 4096];
    erofs[1024..1028].copy_from_slice(&0xe0f5_e1e2_u32.to_le_bytes());
    let run = dump_with("com.android.demo/apex_payload.img", &erofs).run(LIST);
    assert!(run.stderr.contains("apex_payload.img") && run.stderr.contains("--apk"), "{run:?}");
}
