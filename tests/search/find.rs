//! `find`.

use test_support::scratch::{Scratch, apk};

use crate::support::{LIBRARY, OLD, firmware, names};

#[test]
fn definitions_are_found_in_every_kind_of_file() {
    let scratch = firmware();
    for (query, file, name) in [
        ("--class app.Door", "Door.odex", "Lapp/Door;"),
        ("--class Padlock", "lib.jar", "Llib/Padlock;"),
        ("--method Demo.seven", "demo.capex!/javalib/demo.jar", "LDemo;->seven()I"),
        ("--method Llib/Lock;->allows()Z", "lib.jar", "Llib/Lock;->allows()Z"),
        ("--method *.greet*", "Door.odex", "Lapp/Door;->greeting(I)Ljava/lang/String;"),
        ("--field isOpen", "lib.jar", "Llib/Lock;->isOpen:Z"),
        ("--string closed", "Door.odex", "Lapp/Door;->greeting(I)Ljava/lang/String;"),
        ("--string *sesame", "Door.odex", "Lapp/Door;->greeting(I)Ljava/lang/String;"),
    ] {
        let hits = scratch.ok(&format!("find rom {query} --json")).lines();
        let [hit] = &hits[..] else { panic!("{query}: {hits:?}") };
        assert!(hit["path"].as_str().unwrap().ends_with(file), "{query}: {hit}");
        assert_eq!(hit["name"], name);
    }
}

#[test]
fn a_call_counts_by_any_name_that_may_lead_to_the_method() {
    let callers = |method: &str| -> Vec<String> {
        let all = names(&firmware(), &format!("find rom --callers {method}"));
        all.iter().map(|name| name["Lapp/Door;->".len()..name.find('(').unwrap()].into()).collect()
    };
    assert_eq!(callers("lib.Lock.allows"), ["byClass", "byInterface", "bySubclass"]);
    assert_eq!(callers("lib.Broken.allows"), ["byClass", "byInterface", "byOverride"]);
}

#[test]
fn a_quickened_call_is_found() {
    let scratch = Scratch::with_fixture_folder("deodex");
    let callers = |file: &str| {
        names(
            &scratch,
            &format!("find {file} --callers *.area --boot core.dex --boot framework.dex"),
        )
    };
    scratch.compile(39, "app.odex", &[(&scratch.read("app-art5.dex"), "app.jar")]);
    let original = crc32fast::hash(&scratch.read("app.dex"));
    scratch.ok(&format!("patch app.odex --in-place --dex-checksum 0={original:x}"));
    assert!(scratch.ok("dump app.odex").stdout.contains("invoke-virtual-quick"));
    assert_eq!(callers("app.odex"), callers("app.dex"));
}

#[test]
fn a_hit_is_what_dump_and_patch_take() {
    let scratch = Scratch::with_fixtures();
    let hit = scratch.ok("find demo-183.odex --inliners Demo.answer --json").lines().remove(0);
    assert_eq!((&hit["certainty"], &hit["is_compiled"]), (&"possible".into(), &true.into()));
    let name = hit["name"].as_str().unwrap();
    assert!(name.starts_with("LDemo;->viaCall"));
    assert_eq!(names(&scratch, &format!("dump demo-183.odex --method {name}")), [name]);
    scratch.ok(&format!("patch demo-183.odex --in-place --clear {name}"));
    assert_eq!(scratch.run("find demo-183.odex --inliners Demo.answer").code, 1);
}

#[test]
fn no_hits_is_claimed_only_if_all_was_searched() {
    let scratch = firmware();
    assert_eq!(scratch.run("find rom --string nowhere").code, 1);
    scratch.write("rom/system/app/Cut.apk", &apk(&[OLD])[..200]);
    for query in ["--string nowhere", "--class app.Door"] {
        let run = scratch.run(&format!("find rom {query}"));
        assert_eq!(run.code, 2);
        assert!(run.stderr.contains("Cut.apk") && run.stderr.contains("1 file could not be"));
    }
    assert_eq!(scratch.run("find absent --class Door").code, 2);
}

#[test]
fn an_app_and_its_archive_give_one_hit() {
    let scratch = Scratch::with_fixture_folder("lines");
    assert_eq!(names(&scratch, "find . --method Demo.seven").len(), 1);
}

#[test]
fn a_jar_is_searched_although_its_boot_file_lacks_another() {
    let scratch = firmware();
    let jars = [(OLD, "/system/framework/absent.jar"), (LIBRARY, "/system/framework/lib.jar")];
    scratch.compile(131, "rom/system/framework/arm/boot.oat", &jars);
    std::fs::remove_file(scratch.path("rom/system/framework/arm/boot.vdex")).unwrap();
    let run = scratch.ok("find rom --class lib.Lock");
    assert!(
        run.stdout.contains("lib.jar: Llib/Lock;") && run.stderr.contains("boot.oat"),
        "{run:?}"
    );
}

#[test]
fn an_archive_is_searched_if_it_has_a_dex_that_was_not_compiled() {
    let scratch = Scratch::with(&[("system/app/Door/Door.apk", &apk(&[OLD, LIBRARY]))]);
    let odex = "system/app/Door/oat/arm/Door.odex";
    scratch.compile(131, odex, &[(OLD, "/system/app/Door/Door.apk")]);
    assert_eq!(names(&scratch, "find system --class lib.Lock"), ["Llib/Lock;"]);
}
