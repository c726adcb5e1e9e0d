//! `diff` of bytecode.

use test_support::scratch::{Scratch, apk};

use crate::support::{LIBRARY, NEW, OLD, write_firmware};

fn two_builds() -> Scratch {
    let scratch = Scratch::with(&[]);
    write_firmware(&scratch, "old", OLD);
    write_firmware(&scratch, "new", NEW);
    scratch
}

#[test]
fn other_ids_and_the_numbers_of_lambdas_are_no_change() {
    let run = two_builds().run("diff old new");
    assert_eq!(run.code, 1);
    insta::assert_snapshot!(run.stdout);
}

#[test]
fn a_library_that_has_moved_is_still_paired() {
    let scratch = two_builds();
    std::fs::remove_file(scratch.path("new/system/framework/lib.jar")).unwrap();
    scratch.write("new/apex/com.x/javalib/lib.jar", apk(&[LIBRARY, OLD]));
    let lines = scratch.run("diff old new --json").lines();
    let moved = lines.iter().find(|it| it["before"] == "/system/framework/lib.jar").unwrap();
    assert_eq!(moved["after"], "/apex/com.x/javalib/lib.jar");
    assert_eq!(moved["classes"], serde_json::json!({ "added": 2, "removed": 0, "changed": 0 }));
}

#[test]
fn the_same_code_in_another_kind_of_file_does_not_differ() {
    let scratch = two_builds();
    scratch.write("Door.apk", apk(&[OLD]));
    assert_eq!(scratch.ok("diff old/system/app/Door/oat/arm/Door.odex Door.apk").stdout, "");
}

#[test]
fn a_file_that_cannot_be_compared_is_not_passed_as_equal() {
    let scratch = Scratch::with(&[]);
    write_firmware(&scratch, "old", OLD);
    write_firmware(&scratch, "new", OLD);
    scratch.ok("diff old new");
    scratch.write("new/system/app/Cut.apk", &apk(&[NEW])[..200]);
    let run = scratch.run("diff old new");
    assert!(run.code == 1 && run.stderr.contains("Cut.apk"), "{run:?}");
}
