//! `verify --stock`, on a file with the frames and the order that dex2oat gives.

use test_support::scratch::Scratch;

fn compiled(version: u16) -> Scratch {
    let scratch = Scratch::with_fixtures();
    let mut spec = format!(
        "version = {version}\nisa = 'x86'\n[keys]\ndex2oat-cmdline = '--dex-location=/a.apk'\n\
         [[dex]]\nfile = 'classes.dex'\nlocation = '/a.apk'\n"
    );
    for (index, name) in ["answer", "seven", "viaCall"].iter().enumerate() {
        spec += &format!(
            "[[dex.method]]\nname = 'Demo.{name}'\ncode = 'b0 0{index} c3'\ncore_spill_mask = 0x100\n"
        );
    }
    scratch.write("a.toml", spec);
    scratch.ok("build a.toml -o a.odex");
    scratch.write("code", [0xb0, 9, 0xc3]);
    scratch
}

/// The kind of each trace after `edit`, and the method that it names.
fn traces(scratch: &Scratch, file: &str, edit: &str) -> Vec<String> {
    scratch
        .ok(&format!("patch {file} -o b.odex --overwrite --vdex a.vdex --dex-checksum 0=1 {edit}"));
    let line = scratch.run("verify b.odex --stock --json").lines().remove(0);
    let text = |trace: &serde_json::Value| {
        format!("{} {}", trace["kind"].as_str().unwrap(), trace["name"].as_str().unwrap_or("-"))
    };
    line["traces"].as_array().unwrap().iter().map(text).collect()
}

#[test]
fn each_edit_of_code_leaves_a_trace_that_names_its_method() {
    let scratch = compiled(138);
    scratch.ok("verify a.odex --stock");
    let unowned = "unowned-code LDemo;->seven()I";
    for (edit, expected) in [
        ("--redirect Demo.answer=Demo.seven", "shared-code LDemo;->seven()I"),
        ("--code Demo.answer=code", "frame LDemo;->answer()I"),
        ("--dex-location 0=/b.apk", "arguments -"),
        ("--set-key compiler-filter=verify", "arguments LDemo;->seven()I"),
    ] {
        let found = traces(&scratch, "a.odex", edit);
        assert!(found.iter().any(|trace| trace == expected), "{edit}: {found:?}");
    }
    scratch.ok("patch a.odex -o c.odex --clear Demo.seven");
    scratch.ok("verify c.odex --vdex a.vdex");
    let run = scratch.run("verify c.odex --vdex a.vdex --stock");
    assert!(
        run.code == 1
            && run.stdout.contains("belongs to no method")
            && run.stdout.contains(&unowned[13..]),
        "{run:?}"
    );
}

#[test]
fn a_symbol_tells_whose_code_it_was() {
    let scratch = compiled(138);
    scratch.ok("symbols a.odex -o named.odex");
    scratch.ok("verify named.odex --vdex a.vdex --stock");
    let found = traces(
        &scratch,
        "named.odex",
        "--force --redirect Demo.seven=Demo.viaCall --redirect Demo.viaCall=Demo.answer",
    );
    assert!(
        found.iter().any(|trace| trace.starts_with("symbol") && trace.contains("seven")),
        "{found:?}"
    );
}

#[test]
fn maps_state_the_registers_of_their_own_bytecode() {
    assert!(traces(&compiled(183), "a.odex", "").contains(&"maps LDemo;->seven()I".to_owned()));
}

#[test]
fn a_stored_dex_contradicts_the_arguments() {
    let found =
        traces(&compiled(138), "a.odex", "--set-key dex2oat-cmdline=--copy-dex-files=false");
    assert_eq!(found, ["arguments -"]);
}
