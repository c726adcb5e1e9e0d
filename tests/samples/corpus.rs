//! The samples against their manifest.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use oattool_reader::{Address, App, ChecksumCheck, Oat};
use serde_json::{Value, json};
use test_support::scratch::Scratch;

/// The corpus in `out`, and the entries of its manifest.
fn written(arguments: &str) -> (Scratch, Vec<Value>) {
    let scratch = Scratch::with(&[]);
    assert_eq!(scratch.ok(&format!("samples -o out {arguments}")).stderr, "");
    let manifest: Value = serde_json::from_str(&scratch.text("out/manifest.json")).unwrap();
    let samples = items(&manifest["samples"]).to_vec();
    (scratch, samples)
}

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

fn read(scratch: &Scratch, name: &Value) -> Vec<u8> {
    name.as_str().map(|name| scratch.read(&format!("out/{name}"))).unwrap_or_default()
}

/// What a command prints for `sample` among `lines`.
fn line_of<'l>(lines: &'l [Value], sample: &Value) -> &'l Value {
    let name = std::path::Path::new("out").join(sample["oat"].as_str().unwrap());
    lines.iter().find(|line| name == std::path::Path::new(line["path"].as_str().unwrap())).unwrap()
}

static PAIRS: LazyLock<BTreeSet<String>> = LazyLock::new(|| {
    let each = |version: oattool_reader::Version| {
        version.isas().map(move |isa| format!("{} \"{isa}\"", version.number()))
    };
    oattool_reader::versions().flat_map(each).collect()
});

#[test]
fn every_valid_sample_verifies_and_every_defect_fails_its_check() {
    let (scratch, samples) = written("");
    let valid = samples.iter().filter(|it| it["defect"].is_null());
    assert_eq!(
        BTreeSet::from_iter(valid.map(|it| format!("{} {}", it["version"], it["isa"]))),
        *PAIRS
    );
    let trips = scratch.ok("roundtrip out/valid --json").lines();
    assert!(trips.iter().all(|it| it["identical"] == true
        && it["checksum"] == "computed"
        && it["vdex_identical"] != false));

    let (verified, mut defects) = (scratch.run("verify out --json").lines(), BTreeSet::new());
    for sample in &samples {
        let line = line_of(&verified, sample);
        let named = |result: &str| -> Vec<_> {
            items(&line["checks"])
                .iter()
                .filter(|it| it["result"] == result)
                .map(|it| &it["name"])
                .collect()
        };
        let Some(defect) = sample["defect"].as_object() else {
            assert!(named("failed").is_empty() && named("unchecked") == ["boot"], "{line}");
            continue;
        };
        assert_eq!(named("failed").first(), Some(&&defect["check"]), "{line}");
        // What is hashed in Android 5 and 6 depends on the sizes in the method headers.
        let may_fail = defect["name"] == "wrong-checksum" || defect["name"] == "code-size";
        assert!(may_fail || !named("failed").contains(&&json!("checksum")), "{line}");
        defects.insert(defect["name"].to_string());
    }
    let listed = scratch.json(&["samples", "--list"]);
    assert_eq!(defects, listed.iter().map(|it| it["name"].to_string()).collect());
}

#[test]
fn the_reader_finds_what_the_manifest_says() {
    let (scratch, samples) = written("");
    let mut slot_count = 0;
    for sample in samples.iter().filter(|it| it["defect"].is_null()) {
        let [oat, vdex, apk] = ["oat", "vdex", "apk"].map(|kind| read(&scratch, &sample[kind]));
        let mut app = App::parse(&oat).unwrap().with_archive(&apk).unwrap();
        if !vdex.is_empty() {
            app = app.with_vdex(&vdex).unwrap();
        }
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let keys = app.oat().keys().map(|(key, value)| (text(key), text(value).into()));
        assert_eq!(Value::Object(keys.collect()), sample["keys"], "{}", sample["oat"]);
        for (index, dex) in items(&sample["dex_files"]).iter().enumerate() {
            let record = &app.oat().records()[index];
            let found = json!([
                text(record.location()),
                record.checksum(),
                record.has_lookup_table(),
                app.stores_dex(index)
            ]);
            assert_eq!(
                found,
                json!([
                    dex["location"],
                    dex["checksum"],
                    dex["has_lookup_table"],
                    dex["stored_in"] != "apk"
                ])
            );
            assert_eq!(classes_of(&app, index), dex["classes"], "{}", sample["oat"]);
            slot_count += check_slots(&app, items(&dex["bss_slots"]));
        }
    }
    assert!(slot_count > 0);
}

fn classes_of(app: &App<'_>, index: usize) -> Value {
    let hex = |bytes: &[u8]| String::from_iter(bytes.iter().map(|byte| format!("{byte:02x}")));
    let describe = |class: oattool_reader::app::AppClass<'_>| {
        let methods = class.methods().map(Result::unwrap).map(|method| {
            json!({ "name": method.name().unwrap().to_string(), "code": method.code().unwrap().map(|it| hex(it.bytes())) })
        });
        let (status, kind) = (class.compiled().status(), class.compiled().kind().name());
        json!({
            "name": class.name(),
            "status": status.name(),
            "status_value": status.value(),
            "type": (app.oat().release() != "4.4").then_some(kind),
            "methods": Vec::from_iter(methods),
        })
    };
    app.classes(index).unwrap().map(|class| describe(class.unwrap())).collect()
}

fn check_slots(app: &App<'_>, slots: &[Value]) -> usize {
    use object::{Object, ObjectSection};
    let (elf, symbolizer) = (
        object::File::parse(app.oat().bytes()).unwrap(),
        oattool_reader::app::Symbolizer::new(app),
    );
    for slot in slots {
        let address =
            elf.section_by_name(".bss").unwrap().address() + slot["offset"].as_u64().unwrap();
        let found = symbolizer.bss_slot(Address::new(address)).unwrap();
        assert_eq!(
            json!([found.kind(), found.index(), found.name()]),
            json!([slot["kind"], slot["index"], slot["name"]])
        );
    }
    slots.len()
}

#[test]
fn methods_with_the_same_code_share_it_across_dex_files() {
    let (scratch, _) = written("--oat-version 64 --isa mips");
    let offset = |name| {
        scratch.json(&["list", "out/valid/064-mips-stored/Sample.odex", "--method", name]).remove(0)
            ["code_offset"]
            .clone()
    };
    assert_eq!(offset("AllCompiled.two"), offset("Größe.two"));
    assert_ne!(offset("AllCompiled.two"), offset("Last.nine"));
}

#[test]
fn a_defect_is_not_given_away_by_the_checksum() {
    let (scratch, _) = written("--oat-version android-5.1");
    let [sound, broken] = ["valid/045-arm-stored", "broken/045-arm-unknown-status"]
        .map(|it| scratch.read(&format!("out/{it}/Sample.odex")));
    assert_ne!(sound, broken);
    assert_eq!(Oat::parse(&broken).unwrap().check_checksum(), ChecksumCheck::Matches);
}

#[test]
fn the_same_command_gives_the_same_bytes_and_replaces_nothing_unasked() {
    let (first, second) = (written("--oat-version 225").0, written("--oat-version 225").0);
    assert!(first.snapshot() == second.snapshot());
    first.refuses("samples -o out --oat-version 225", "--overwrite");
    first.refuses("samples -o other --oat-version 225 --isa mips", "no known version");
    assert!(!first.path("other").exists());
}
