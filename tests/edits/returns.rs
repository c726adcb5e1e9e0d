//! `--return`, and the callers that follow an edit.

use oattool_reader::versions;
use test_support::scratch::{Scratch, apk};

/// The instructions of `method`, as `dump` shows them.
fn bytecode(scratch: &Scratch, file: &str, method: &str) -> Vec<String> {
    let dump = scratch.ok(&format!("dump {file} --method {method}")).stdout;
    let lines = dump.lines().skip_while(|line| !line.contains("bytecode (")).skip(1);
    let texts = lines.map_while(|line| line.strip_prefix("    ")?.split_once(": "));
    texts
        .map(|(_, text)| text.split(" //").next().unwrap().to_owned())
        .filter(|it| !it.starts_with("nop"))
        .collect()
}

fn compiled(scratch: &Scratch, file: &str) -> Vec<String> {
    let methods = scratch.json(&["list", file, "--methods"]);
    let compiled = methods.iter().filter(|method| method["code_size"].as_u64() > Some(0));
    compiled.map(|method| method["name"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn it_edits_the_bytecode_and_clears_the_caller_in_every_version() {
    let scratch = Scratch::with_fixtures();
    for version in versions() {
        let version = version.number();
        scratch.build_demo(version, "x86", "a.odex");
        scratch.ok("patch a.odex --in-place --return Demo.answer=70000");
        assert_eq!(bytecode(&scratch, "a.odex", "Demo.answer")[1..], ["return v0"], "{version}");
        assert!(scratch.ok("dump a.odex --method Demo.answer").stdout.contains("#00011170"));
        let left = compiled(&scratch, "a.odex");
        // Android 4.4 inlines nothing.
        assert_eq!(left.iter().any(|name| name.contains("viaCall")), version < 39, "{version}");
        assert!(
            left.contains(&"LDemo;->seven()I".to_owned())
                && !left.contains(&"LDemo;->answer()I".to_owned())
        );
    }
}

#[test]
fn a_value_must_fit_and_a_method_must_be_able_to_return_it() {
    let scratch = Scratch::with_fixtures();
    for (edit, cause) in [
        ("Demo.answer=true", "int"),
        ("Demo.answer=null", "int"),
        ("Demo.answer=99999999999", "int"),
        ("Demo.<init>=void", "constructor"),
        ("com.example.Shape.area=1", "abstract"),
        ("Demo.twice=1", "candidates"),
    ] {
        scratch.refuses(&format!("patch demo-183.odex --in-place --return {edit}"), cause);
    }
}

fn with_dex_in_apk() -> Scratch {
    let scratch = Scratch::with_fixtures();
    crate::records::build_external(&scratch, "demo", &[&scratch.read("classes.dex")]);
    scratch
}

#[test]
fn a_new_dex_goes_into_the_vdex_and_keeps_the_checksum_of_the_apk() {
    let scratch = with_dex_in_apk();
    scratch.ok("patch demo.odex -o new.odex --replace-dex 0=classes2.dex");
    let checksum = |file| scratch.json(&["info", file])[0]["dex_files"][0]["checksum"].clone();
    assert_eq!(checksum("new.odex"), checksum("demo.odex"));
    assert_eq!(scratch.extract(&["new.odex", "--json"]).results(), ["edited"]);
}

#[test]
fn a_dex_in_the_apk_is_stored_and_then_called_edited() {
    let scratch = with_dex_in_apk();
    let apk = scratch.read("demo.apk");
    let run = scratch.ok("patch demo.odex --in-place --return Demo.seven=8");
    assert!(
        run.stdout.contains("the archive -> the VDEX")
            && run.stderr.contains("keeps the old bytecode")
    );
    assert!(scratch.read("demo.apk") == apk);
    assert_eq!(bytecode(&scratch, "demo.odex", "Demo.seven").len(), 2);
    assert_eq!(scratch.extract(&["demo.odex", "--json"]).succeeded().results(), ["edited"]);
    assert!(scratch.run("verify demo.odex").stdout.contains("valid, but edited"));
}

#[test]
fn a_dex_that_is_only_stored_stays_exact() {
    let scratch = with_dex_in_apk();
    scratch.ok("patch demo.odex --in-place --store-dex");
    scratch.ok("verify demo.odex");
    assert_eq!(scratch.extract(&["demo.odex", "--json"]).results(), ["exact"]);
}

#[test]
fn new_code_warns_of_its_callers_or_clears_them() {
    let scratch = Scratch::with_fixtures();
    let edit = "patch demo-183.odex --redirect Demo.answer=Demo.seven";
    let warned = scratch.ok(&format!("{edit} -o a.odex")).stderr;
    assert!(
        warned.contains("viaCall") && warned.contains("--follow-callers") && warned.contains("JIT")
    );
    assert!(!scratch.ok(&format!("{edit} --in-place --follow-callers")).stderr.contains("viaCall"));
    assert!(!compiled(&scratch, "demo-183.odex").iter().any(|name| name.contains("viaCall")));
}

#[test]
fn bytes_that_are_no_code_are_warned_of() {
    let scratch = Scratch::with_fixtures();
    scratch.build_demo(183, "arm64", "a.odex");
    for (code, doubt) in
        [(&b"mov w0,1;ret"[..], "it is text"), (&[1, 0x20, 0x70, 0x47], "looks like code for arm")]
    {
        scratch.write("code", code);
        assert!(scratch.ok("patch a.odex --dry-run --code Demo.seven=code").stderr.contains(doubt));
    }
}

#[test]
fn a_new_dex_says_what_it_cost() {
    let scratch = Scratch::with_fixtures();
    scratch.ok("patch demo-183.odex -o new.odex --return Demo.seven=1");
    scratch.extract(&["new.odex"]).succeeded();
    let (old, jar) = (scratch.read("classes.dex"), "/system/framework/lib.jar");
    scratch.write("fw/system/framework/lib.jar", apk(&[&old]));
    scratch.edit("demo-183.toml", "/data/app/demo/base.apk", jar);
    scratch.edit("demo-183.toml", "/data/app/demo/base.apk", jar);
    scratch.write("fw/system/framework/oat/x86_64/keep", "");
    scratch.ok("build demo-183.toml -o fw/system/framework/oat/x86_64/lib.odex");
    let second = crc32fast::hash(&scratch.read("classes2.dex"));
    let key = format!("classpath=PCL[{jar}*{}:{jar}!classes2.dex*{second}]", crc32fast::hash(&old));
    scratch.write("fw/system/app/keep", "");
    scratch.ok(&format!("patch demo-183.odex -o fw/system/app/App.odex --set-key {key}"));

    let run = scratch.ok("patch fw/system/framework/oat/x86_64/lib.odex --dry-run --replace-dex 0=out/base/classes.dex");
    assert!(
        run.stdout.contains("method LDemo;->seven()I: its old")
            && run.stdout.contains("compiled methods: 4 -> 1"),
        "{run:?}"
    );
    assert!(
        run.stderr.contains("App.odex") && run.stderr.contains("still has the old DEX"),
        "{run:?}"
    );
}
