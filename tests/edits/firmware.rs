//! Real firmware: its files pass the checks, and `build --boot` states what its own apps state.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::Value;
use test_support::real;
use test_support::scratch::oattool;

use crate::support::{info, scratch};

const FIELDS: [&str; 6] = [
    "version",
    "isa",
    "isa_features",
    "boot_oat_checksum",
    "boot_oat_address",
    "image_patch_delta",
];
const KEYS: [&str; 4] =
    ["bootclasspath", "bootclasspath-checksums", "apex-versions", "concurrent-copying"];

fn stated(info: &Value) -> Vec<Value> {
    let fields = FIELDS.iter().map(|field| info[field].clone());
    fields.chain(KEYS.iter().map(|key| info["keys"][key].clone())).collect()
}

#[test]
#[ignore = "needs real firmware in OATTOOL_FIRMWARE"]
fn stock_files_pass_the_boot_and_rules_checks() {
    let (scratch, mut counts) = (scratch(), BTreeMap::new());
    let root = real::root();
    for line in scratch.program(oattool(), &["verify", "--json", root.to_str().unwrap()]).lines() {
        for check in line["checks"].as_array().into_iter().flatten() {
            let (name, result) =
                (check["name"].as_str().unwrap(), check["result"].as_str().unwrap());
            if ["boot", "rules"].contains(&name) {
                assert_ne!(result, "failed", "{line}");
                *counts.entry(format!("{name} {result}")).or_insert(0) += 1;
            }
        }
    }
    println!("{counts:?}");
    assert!(counts.contains_key("boot ok") && counts.contains_key("rules ok"));
}

/// Links the boot files under `firmware`, and nothing else, into the same places under `target`.
#[cfg(unix)]
fn link_boot_files(firmware: &Path, target: &Path) {
    for entry in walkdir::WalkDir::new(firmware).into_iter().flatten() {
        let name = entry.file_name().to_string_lossy();
        if name.starts_with("boot") && (name.ends_with(".art") || name.ends_with(".oat")) {
            let link = target.join(entry.path().strip_prefix(firmware).unwrap());
            std::fs::create_dir_all(link.parent().unwrap()).unwrap();
            std::os::unix::fs::symlink(entry.path(), link).unwrap();
        }
    }
}

#[test]
#[cfg(unix)]
#[ignore = "needs real firmware in OATTOOL_FIRMWARE"]
fn a_file_for_a_firmware_states_what_most_of_its_apps_state() {
    let (mut with_apps, mut without_apps) = (0, 0);
    for firmware in real::folders() {
        let (scratch, folder) = (scratch(), firmware.to_str().unwrap());
        link_boot_files(&firmware, &scratch.path("bare"));
        let mut by_isa: BTreeMap<String, Vec<Vec<Value>>> = BTreeMap::new();
        for line in scratch.program(oattool(), &["info", "--json", folder]).lines() {
            if line["is_boot"] == false {
                by_isa.entry(line["isa"].as_str().unwrap().into()).or_default().push(stated(&line));
            }
        }
        for (isa, apps) in by_isa {
            let usual =
                apps.iter().max_by_key(|app| apps.iter().filter(|other| other == app).count());
            let build = |boot: &str| {
                let flags = ["--dex", "box.dex", "--isa", &isa, "--boot", boot, "-o", "a.odex"];
                scratch.program(oattool(), &[&["build", "--overwrite"][..], &flags].concat())
            };
            build(folder).succeeded();
            assert_eq!(Some(&stated(&info(&scratch, "a.odex"))), usual, "{folder} {isa}");
            with_apps += 1;
            // Only its apps know the JARs without an image, which are stated as `d/CHECKSUM`.
            let needs_apps = usual.unwrap().iter().any(|value| value.to_string().contains(":d/"));
            if !needs_apps && build("bare").code == 0 {
                assert_eq!(Some(&stated(&info(&scratch, "a.odex"))), usual, "{folder} {isa} alone");
                without_apps += 1;
            }
        }
    }
    println!("{with_apps} boot images, {without_apps} of them also from their boot files alone");
    assert!(without_apps > 0);
}
