//! What `dump` and `symbolize` make of a method's maps.

use serde_json::{Value, json};
use test_support::scratch::{Scratch, apk};

use crate::encodings;

fn dumped(scratch: &Scratch) -> Value {
    scratch.ok("dump a.odex --method viaCall --json").lines().remove(0)
}

#[test]
fn quick_code_has_a_vmap_table_live_registers_and_catch_blocks() {
    let scratch = Scratch::with_fixtures();
    for version in [45, 64] {
        let start = encodings::quick().build(&scratch, version, "");
        let (method, in_esi) = (dumped(&scratch), json!([{ "register": 0, "location": "esi" }]));
        assert_eq!(method["vmap"], in_esi);
        assert_eq!(
            method["safepoints"],
            json!([
                { "address": start + 6, "dex_pc": 0, "is_catch": false, "references": in_esi, "inlined": [] },
                { "address": start + 7, "dex_pc": 4, "is_catch": true, "references": [], "inlined": [] },
            ])
        );
    }
}

#[test]
fn stack_maps_give_references_and_inlined_methods_in_each_encoding() {
    let scratch = Scratch::with_fixtures();
    for (version, encoded) in &encodings::all()[2..] {
        let start = encoded.build(&scratch, *version, "");
        let safepoint = &dumped(&scratch)["safepoints"][0];
        let places = ["esi", "[sp+8]"].map(|place| json!({ "register": null, "location": place }));
        assert_eq!(safepoint["references"], json!(places), "{version}");
        assert_eq!(safepoint["address"], start + 6, "{version}");

        let inlined =
            if *version == 64 { "" } else { " > inlined LDemo;->answer()I (Demo.java:3)" };
        let text = scratch.ok(&format!("symbolize a.odex {}", start + 5)).stdout;
        assert!(
            text.ends_with(&format!("viaCall()I+0x5 (Demo.java:19){inlined}\n")),
            "{version}: {text}"
        );
    }
}

#[cfg(feature = "capstone")]
#[test]
fn the_text_of_a_dump_has_each_safepoint_after_its_instruction() {
    let scratch = Scratch::with_fixtures();
    let mut text = String::new();
    for (version, encoded) in [(45, encodings::quick()), (183, encodings::android11())] {
        encoded.build(&scratch, version, "");
        text += &scratch.ok("dump a.odex --method viaCall").stdout;
    }
    insta::assert_snapshot!(text);
}

#[test]
fn a_method_inlined_from_the_boot_class_path_is_named_only_by_a_jar_that_fits() {
    let scratch = Scratch::with_fixtures();
    let keys = "[keys]\nbootclasspath = '/system/framework/core.jar'";
    let start = encodings::android15(true).build(&scratch, 244, keys);
    let inlined = || {
        let line = scratch.ok(&format!("symbolize a.odex {} --json", start + 5)).lines().remove(0);
        ["name", "called_as", "line"].map(|field| line["methods"][0]["inlined"][0][field].clone())
    };
    let only_the_call = [Value::Null, json!("LDemo;->answer()I"), Value::Null];
    assert_eq!(inlined(), only_the_call);
    scratch.write(
        "system/framework/core.jar",
        apk(&[include_bytes!("../../fixtures/extract/plain.dex")]),
    );
    assert_eq!(inlined(), only_the_call);
    scratch.write("system/framework/core.jar", apk(&[&scratch.read("classes.dex")]));
    assert_eq!(inlined(), [json!("LDemo;->answer()I"), Value::Null, json!(3)]);
}

#[test]
fn the_instruction_after_a_call_has_its_line_only_as_a_return_address() {
    let scratch = Scratch::with_fixtures();
    let start = encodings::android11().build(&scratch, 183, "");
    let frame = |number: u32| format!("#{number:02} pc {:08x}  /system/app/A/a.odex\n", start + 6);
    scratch.write("log", frame(0) + &frame(1));
    let lines = scratch.ok("symbolize --root . log --json").lines();
    let lines: Vec<&Value> =
        lines.iter().map(|frame| &frame["symbol"]["methods"][0]["line"]).collect();
    assert_eq!(lines, [&Value::Null, &json!(19)]);
}

#[cfg(feature = "capstone")]
#[test]
fn a_load_from_bss_names_what_the_slot_holds() {
    let scratch = Scratch::with_fixtures();
    // The second slot is for method 2, and the top bit gives the first to the method before.
    scratch.write("mapping", [1, 1 << 31 | 2, 8u32].map(u32::to_le_bytes).concat());
    for version in [131, 183] {
        // mov rdi, [rip + distance], once for each slot of the .bss at 0x3000.
        let code = |start: u32| {
            [0x3000 - start - 7, 0x3008 - start - 14]
                .map(|distance| format!("488b3d{:08x}", distance.swap_bytes()))
                .concat()
        };
        let start = if version == 131 { 0x2020 } else { 0x2010 };
        let spec = format!(
            "version = {version}\nisa = 'x86_64'\n[elf]\nbss = {{ arrays = 0, methods = 16, roots = 0 }}\n\
             [[dex]]\nfile = 'classes.dex'\nbss_mappings = {{ method = 'mapping' }}\n\
             [[dex.method]]\nname = 'Demo.viaCall'\ncode = '{}'",
            code(start)
        );
        scratch.write("a.toml", spec);
        scratch.ok("build a.toml -o a.odex --overwrite");
        let native = dumped(&scratch)["native"].take();
        assert_eq!(
            [&native[0]["slot"]["name"], &native[1]["slot"]["name"]],
            ["LDemo;->answer()I", "LDemo;->seven()I"]
        );
    }
}
