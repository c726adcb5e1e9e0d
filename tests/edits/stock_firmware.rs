//! How many edits of real apps `verify --stock` catches.

use std::collections::BTreeMap;
use std::path::Path;

use oattool_firmware::Firmware;
use test_support::real;
use test_support::scratch::{Scratch, oattool};

/// The OAT version of Android 8.0.
const OREO: u16 = 124;

/// An app that can be edited.
struct Target {
    path: String,
    /// An edited copy lies elsewhere, so it must be told its APK.
    apk_flag: Vec<String>,
    version: u16,
    /// The ids of compiled methods that return a boolean, each with other code.
    methods: Vec<String>,
}

fn target(scratch: &Scratch, firmware: &Firmware, path: &Path) -> Option<Target> {
    let app = firmware.app(path).ok().filter(|app| !app.view().oat().is_boot())?;
    let path = path.to_str()?.to_owned();
    let listed = scratch.program(oattool(), &["list", &path, "--methods", "--json"]).lines();
    let by_code: BTreeMap<u64, String> = listed
        .iter()
        .filter(|method| method["name"].as_str().is_some_and(|name| name.ends_with("()Z")))
        .filter_map(|method| Some((method["code_offset"].as_u64()?, method["id"].as_str()?.into())))
        .collect();
    let apk = app.view().archive_companion(0).map(|apk| format!("--apk={}", apk.name()));
    (by_code.len() >= 2).then(|| Target {
        path,
        apk_flag: apk.into_iter().collect(),
        version: app.view().oat().version(),
        methods: by_code.into_values().collect(),
    })
}

/// `None` if `patch` refuses the edit.
fn is_caught(target: &Target, flag: &str, value: &str) -> Option<bool> {
    let scratch = Scratch::with(&[("code", &[0x11; 8])]);
    let patch = ["patch", &target.path, "-o", "a.odex", "--force", flag, value];
    if scratch.program(oattool(), &patch).code != 0 {
        return None;
    }
    let mut verify = vec!["verify", "a.odex", "--stock", "--json"];
    verify.extend(target.apk_flag.iter().map(String::as_str));
    let report = scratch.program(oattool(), &verify).lines().remove(0);
    Some(!report["traces"].as_array().unwrap().is_empty())
}

#[test]
#[ignore = "needs real firmware in OATTOOL_FIRMWARE"]
fn each_kind_of_edit_is_caught_in_each_firmware_from_android_8() {
    let scratch = Scratch::with(&[]);
    let mut results: BTreeMap<(&str, &str), Vec<bool>> = BTreeMap::new();
    for folder in real::folders() {
        let firmware = Firmware::open(&folder).unwrap();
        let apps = firmware.apps().unwrap();
        let targets = apps.iter().filter_map(|path| target(&scratch, &firmware, path));
        let mut was_caught: BTreeMap<&str, bool> = BTreeMap::new();
        for target in targets.take(3) {
            let era = if target.version < OREO { "to Android 7" } else { "from Android 8" };
            let donors = target.methods.iter().cycle().skip(1);
            let pairs: Vec<_> = target.methods.iter().zip(donors).collect();
            for (method, donor) in real::sample(&pairs, 4) {
                for (flag, value) in [
                    ("--clear", (*method).clone()),
                    ("--redirect", format!("{method}={donor}")),
                    ("--code", format!("{method}=code")),
                    ("--return", format!("{method}=true")),
                ] {
                    let Some(caught) = is_caught(&target, flag, &value) else { continue };
                    results.entry((era, flag)).or_default().push(caught);
                    *was_caught.entry(flag).or_default() |= caught || target.version < OREO;
                }
            }
        }
        assert!(was_caught.values().all(|&caught| caught), "{}: {was_caught:?}", folder.display());
    }
    for ((era, flag), caught) in &results {
        println!("{era} {flag}: {} of {}", caught.iter().filter(|&&it| it).count(), caught.len());
    }
    assert!(!results.is_empty());
}
