//! `list` and `dump` of files without machine code, and the names in machine code.

use test_support::scratch::{Scratch, apk};

use crate::support::{OLD, names};

#[test]
fn each_holder_of_a_dex_has_the_same_methods() {
    let scratch = Scratch::with(&[("a.dex", OLD), ("a.apk", &apk(&[OLD]))]);
    scratch.compile(131, "b.odex", &[(OLD, "b.apk")]);
    let methods = names(&scratch, "list b.odex --methods");
    for file in ["a.dex", "a.apk", "b.vdex"] {
        assert_eq!(names(&scratch, &format!("list {file} --methods")), methods, "{file}");
        let dump = scratch.ok(&format!("dump {file} --method Door.greeting")).stdout;
        assert!(dump.contains("const-string v0, \"open sesame\""), "{dump}");
    }
}

#[test]
fn a_dalvik_odex_is_listed() {
    let scratch = Scratch::with_fixture_folder("deodex");
    assert_eq!(names(&scratch, "list app-dalvik.odex"), names(&scratch, "list app.dex"));
}

#[test]
fn what_stays_quickened_in_a_dalvik_odex_is_read_with_its_own_opcodes() {
    let scratch = Scratch::with_fixture_folder("deodex");
    scratch.write("alone/a/b/c/app.odex", scratch.read("app-dalvik.odex"));
    let positions = |file: &str| -> Vec<_> {
        let methods = scratch.json(&["dump", file]);
        methods
            .iter()
            .flat_map(|it| it["bytecode"].as_array().unwrap())
            .map(|it| it["pc"].clone())
            .collect()
    };
    assert_eq!(positions("alone/a/b/c/app.odex"), positions("app.dex"));
    assert!(
        scratch
            .ok("dump alone/a/b/c/app.odex")
            .stdout
            .contains("invoke-virtual-quick {v0}, [000b]")
    );
}

#[test]
fn a_vdex_tells_which_classes_are_unverified() {
    let scratch = Scratch::with(&[("a.apk", &apk(&[OLD]))]);
    let dex = "[[dex]]\nfile = 'a.apk'\nlocation = 'a.apk'\nclasses = ['resolved', 'verified']";
    scratch.write("a.toml", format!("version = 195\nisa = 'arm'\n{dex}"));
    scratch.ok("build a.toml -o a.odex");
    assert_eq!(
        scratch.ok("list a.vdex --dependencies").stdout,
        "0   unverified   Lapp/Door$$ExternalSyntheticLambda0;\n"
    );
}

#[test]
#[cfg(feature = "capstone")]
fn an_entry_point_is_named_only_where_its_offset_is_known() {
    let scratch = Scratch::with_fixtures();
    // ldr x30, [x19, #0x1d8], and the same for an offset behind the table.
    for (version, code, name) in [
        (244, 0xf940_ee7e, Some("pAllocObjectResolved")),
        (244, 0xf97f_fe7e, None),
        (275, 0xf940_ee7e, None),
    ] {
        scratch.build_demo(version, "arm64", "a.odex");
        scratch.write("code", u32::to_le_bytes(code));
        scratch.ok("patch a.odex --in-place --code Demo.seven=code");
        let method = scratch.json(&["dump", "a.odex", "--method", "Demo.seven"]).remove(0);
        assert_eq!(method["native"][0]["thread"].as_str(), name, "{version}");
    }
}

#[test]
#[cfg(feature = "capstone")]
fn a_native_methods_stub_of_android_4_4_is_plain_arm() {
    let scratch = Scratch::with_fixture_folder("kitkat");
    let stub = scratch.ok("dump demo-007.odex --method Shape.draw").stdout;
    assert!(stub.contains("e04d2de9  push {r5, r6, r7, r8, sl, fp, lr}"), "{stub}");
    assert!(stub.contains("ldr ip, [sb, #0x260]  ; pDeliverException"), "{stub}");
}
