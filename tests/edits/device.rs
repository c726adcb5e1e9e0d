//! `build --boot`, `build --like`, `patch --match-boot`, and the `boot` check of `verify`.

use std::fs;

use oattool_reader::Oat;
use oattool_reader::boot::BootImage;
use oattool_writer::Builder;
use serde_json::json;
use test_support::scratch::{Scratch, apk};

use crate::boot_files::{FIRST, OAT_ADDRESS, Pair, write_pair};
use crate::support::{assert_has, check, info, scratch, warnings};

const ARM: &str = "rom/system/framework/arm";
const APP: &str = "rom/system/app/Demo/oat/arm/Demo.odex";
const CORE: &str = "/apex/com.android.art/javalib/core-oj.jar";
const FRAMEWORK: &str = "/system/framework/framework.jar";
const EXT: &str = "/system/framework/ext.jar";

/// Builds `APP` with these flags, and gives the warnings.
fn build_app(scratch: &Scratch, flags: &str) -> String {
    fs::create_dir_all(scratch.path(APP).parent().unwrap()).unwrap();
    warnings(scratch, &format!("build --dex reader.dex {flags} -o {APP} --overwrite"))
}

fn boot_check(scratch: &Scratch) -> String {
    check(scratch, APP, "boot")
}

/// Two pairs that each list both images, as Android 7 to 9 have them. Gives their checksums.
fn two_pairs(scratch: &Scratch, version: u16) -> [u32; 2] {
    let keys = "bootclasspath = 'out/arm/boot.art:out/arm/boot-ext.art'";
    let second = Pair { stem: "boot-ext", position: 1, jar: EXT, keys, ..FIRST };
    [Pair { keys, ..FIRST }, second].map(|pair| write_pair(scratch, version, ARM, pair))
}

/// As from Android 11: one JAR in a module at `first_folder`, and an extension for two more.
fn with_extension(scratch: &Scratch, version: u16, first_folder: &str) {
    let keys = format!("bootclasspath = '{CORE}'\nconcurrent-copying = 'false'");
    let first = Pair { jar: CORE, keys: &keys, chunk: (1, 0xaaaa), ..FIRST };
    write_pair(scratch, version, first_folder, first);
    let head =
        Pair { stem: "boot-framework", position: 1, jar: FRAMEWORK, chunk: (2, 0xbbbb), ..first };
    write_pair(scratch, version, ARM, head);
    write_pair(scratch, version, ARM, Pair { stem: "boot-ext", position: 2, jar: EXT, ..FIRST });
}

#[test]
fn a_file_for_no_device_says_so_and_fails_beside_a_boot_image() {
    let scratch = scratch();
    assert_has(&build_app(&scratch, "--oat-version 138 --isa arm"), "a device will not use");
    assert_has(&warnings(&scratch, "build demo-183.toml -o a.odex"), "a device will not use");
    assert_eq!(boot_check(&scratch), "unchecked: no boot image for arm is at hand");
    two_pairs(&scratch, 138);
    assert_has(&boot_check(&scratch), "failed: it states the boot checksum 00000000");
}

#[test]
fn a_boot_file_its_image_and_its_firmware_all_give_the_fields() {
    for (version, folder) in [(7, "rom/system/framework"), (39, ARM), (138, ARM)] {
        let scratch = scratch();
        let checksum = write_pair(&scratch, version, folder, FIRST);
        for boot in [&format!("{folder}/boot.oat"), &format!("{folder}/boot.art"), folder, "rom"] {
            assert_eq!(build_app(&scratch, &format!("--boot {boot}")), "");
            let app = info(&scratch, APP);
            let stated =
                ["version", "isa", "boot_oat_checksum", "boot_oat_address"].map(|name| &app[name]);
            assert_eq!(json!(stated), json!([version, "arm", checksum, OAT_ADDRESS]));
            assert_eq!(boot_check(&scratch), "ok");
        }
    }
}

#[test]
fn a_boot_file_at_a_fixed_address_needs_no_image() {
    let scratch = scratch();
    let mut boot = BootImage::new();
    boot.add("pulled.oat", &scratch.read("boot.oat")).unwrap();
    let dex = scratch.read("classes.dex");
    let built = Builder::for_device(&boot.device().unwrap()).unwrap().dex(&dex, "/a.apk").unwrap();
    let built = built.build().unwrap();
    let oat = Oat::parse(built.oat()).unwrap();
    assert_eq!(json!(oat.boot_oat_checksum()), info(&scratch, "boot.oat")["checksum"]);
    assert_eq!((oat.boot_oat_address(), oat.isa_features()), (Some(0x70a0_1000), 1));
}

#[test]
fn android_7_takes_all_checksums_together_and_9_the_first() {
    for version in [88, 138] {
        let scratch = scratch();
        let [first, second] = two_pairs(&scratch, version);
        build_app(&scratch, "--boot rom");
        let app = info(&scratch, APP);
        assert_eq!(app["boot_oat_checksum"], if version == 88 { first ^ second } else { first });
        assert_eq!(app["keys"]["classpath"], "&");
    }
}

#[test]
fn a_missing_boot_file_is_never_guessed_but_the_apps_stand_in() {
    let scratch = scratch();
    let [first, second] = two_pairs(&scratch, 88);
    build_app(&scratch, "--boot rom");
    for name in ["boot-ext.art", "boot-ext.oat"] {
        assert_eq!(boot_check(&scratch), "ok");
        fs::remove_file(scratch.path(&format!("{ARM}/{name}"))).unwrap();
    }
    assert_has(&boot_check(&scratch), "unchecked: neither boot-ext.art nor boot-ext.oat");

    let said = warnings(&scratch, "build --dex classes.dex --boot rom -o new.odex");
    assert_has(&said, "so the values are those of rom");
    assert_eq!(info(&scratch, "new.odex")["boot_oat_checksum"], first ^ second);
    fs::remove_file(scratch.path(APP)).unwrap();
    scratch.refuses("build --dex classes.dex --boot rom -o other.odex", "--like");
}

#[test]
fn a_moved_boot_image_matters_only_where_art_cannot_relocate() {
    for (version, folder, result) in [(7, "rom/system/framework", "failed"), (39, ARM, "ok")] {
        let scratch = scratch();
        write_pair(&scratch, version, folder, FIRST);
        build_app(&scratch, "--boot rom");
        let mut image = scratch.read(&format!("{folder}/boot.art"));
        image[32..36].copy_from_slice(&(OAT_ADDRESS + 0x1000).to_le_bytes());
        scratch.write(&format!("{folder}/boot.art"), image);
        assert!(boot_check(&scratch).starts_with(result), "{}", boot_check(&scratch));
    }
}

#[test]
fn android_11_has_its_first_image_in_the_art_module() {
    let scratch = scratch();
    with_extension(&scratch, 183, "rom/system/apex/com.android.art.release/javalib/arm");
    assert_eq!(build_app(&scratch, "--boot rom"), "");
    let keys = &info(&scratch, APP)["keys"];
    assert_eq!(keys["bootclasspath"], [CORE, FRAMEWORK, EXT].join(":"));
    assert_eq!(keys["bootclasspath-checksums"], "i;1/0000aaaa:i;2/0000bbbb");
    assert_eq!(keys["concurrent-copying"], "false");
    assert_eq!(boot_check(&scratch), "ok");
    fs::remove_dir_all(scratch.path("rom/system/apex")).unwrap();
    assert_has(&boot_check(&scratch), &format!("unchecked: the image of {CORE} is not at hand"));
}

#[test]
fn each_key_that_art_compares_is_checked_and_match_boot_mends_it() {
    let scratch = scratch();
    with_extension(&scratch, 225, ARM);
    build_app(&scratch, "--boot rom");
    let good = scratch.read(APP);
    for (edit, fault) in [
        (
            "bootclasspath-checksums=i;1/0000aaaa:i;2/0000cccc",
            "boot-framework.art has i;2/0000bbbb",
        ),
        ("bootclasspath-checksums=i;1/0000aaaa", "covers 1 JARs, not 3"),
        ("bootclasspath-checksums=junk", "is no checksum"),
        ("bootclasspath=/a.jar:/b.jar:/c.jar", "has /a.jar where"),
        ("concurrent-copying=true", "concurrent-copying is false"),
    ] {
        scratch.ok(&format!("patch {APP} --in-place --set-key {edit}"));
        assert_has(&boot_check(&scratch), "failed: ");
        assert_has(&boot_check(&scratch), fault);
        let said = warnings(&scratch, &format!("patch {APP} --in-place --match-boot rom"));
        assert_has(&said, "compiled code and quickened bytecode depend on the boot image");
        assert!(scratch.read(APP) == good, "{edit}");
    }
    // ART takes a start of the class path, and looks at none of it for a file that was not verified.
    let start =
        format!("--set-key bootclasspath={CORE} --set-key bootclasspath-checksums=i;1/0000aaaa");
    for edits in [&start, "--set-key bootclasspath= --set-key compiler-filter=extract"] {
        scratch.ok(&format!("patch {APP} --in-place {edits}"));
        assert_eq!(boot_check(&scratch), "ok");
    }
}

#[test]
fn a_jar_without_an_image_is_checked_and_known_from_the_apps() {
    let scratch = scratch();
    with_extension(&scratch, 225, ARM);
    build_app(&scratch, "--boot rom");
    let dex = scratch.read("box.dex");
    let path = [CORE, FRAMEWORK, EXT, "/apex/com.android.wifi/javalib/wifi.jar"].join(":");
    let sums = format!("i;1/0000aaaa:i;2/0000bbbb:d/{:08x}", crc32fast::hash(&dex));
    let keys = format!("--set-key bootclasspath={path} --set-key bootclasspath-checksums={sums}");
    scratch.ok(&format!("patch {APP} --in-place {keys}"));
    assert_has(&boot_check(&scratch), "unchecked: /apex/com.android.wifi/javalib/wifi.jar is not");

    let jar = "rom/system/apex/com.android.wifi/javalib/wifi.jar";
    let new_sums = || {
        scratch.ok("build --dex classes.dex --boot rom -o new.odex --overwrite");
        info(&scratch, "new.odex")["keys"]["bootclasspath-checksums"].clone()
    };
    scratch.write(jar, apk(&[&dex]));
    assert_eq!((boot_check(&scratch), new_sums()), ("ok".to_owned(), json!(sums)));
    scratch.write(jar, apk(&[&scratch.read("box-grown.dex")]));
    assert_has(&boot_check(&scratch), "failed: it was compiled against another /apex");
    assert_eq!(new_sums(), "i;1/0000aaaa:i;2/0000bbbb");
}

#[test]
fn like_takes_everything_from_an_app_and_its_class_loaders_too() {
    let scratch = scratch();
    two_pairs(&scratch, 138);
    build_app(&scratch, "--boot rom");
    scratch.ok(&format!("patch {APP} --in-place --set-key classpath=PCL[a.jar*1] --set-key own=1"));
    assert_eq!(warnings(&scratch, &format!("build --dex box.dex --like {APP} -o new.odex")), "");
    let keys = &info(&scratch, "new.odex")["keys"];
    assert_eq!((&keys["classpath"], keys.get("own")), (&json!("PCL[a.jar*1]"), None));
    assert_eq!(check(&scratch, "new.odex --boot rom", "boot"), "ok");
}

#[test]
fn a_spec_may_leave_version_and_isa_to_the_device() {
    let scratch = scratch();
    two_pairs(&scratch, 138);
    scratch.write("a.toml", "[[dex]]\nfile = 'classes.dex'");
    scratch.refuses("build a.toml -o a.odex", "`version`");
    assert_eq!(warnings(&scratch, "build a.toml --boot rom -o a.odex"), "");
    assert_eq!(check(&scratch, "a.odex --boot rom", "boot"), "ok");
    scratch.refuses(
        "build demo-183.toml --boot rom/system/framework/arm -o b.odex",
        "the device has 138",
    );

    // The checksum that `unpack` wrote into the spec is outdated by the new fields.
    scratch.ok("unpack demo-045.odex -o parts");
    scratch.ok("build parts --boot boot.oat -o c.odex");
    assert_has(&scratch.ok("verify c.odex --boot boot.oat").stdout, "checksum");
    assert_eq!(check(&scratch, "c.odex --boot boot.oat", "boot"), "ok");
}

#[test]
fn a_firmware_stands_for_its_64_bit_image_unless_told_otherwise() {
    let scratch = scratch();
    write_pair(&scratch, 138, ARM, FIRST);
    write_pair(&scratch, 138, "rom/system/framework/arm64", FIRST);
    for (flag, isa) in [("", "arm64"), ("--isa arm", "arm")] {
        build_app(&scratch, &format!("--boot rom {flag}"));
        assert_eq!((&info(&scratch, APP)["isa"], boot_check(&scratch)), (&json!(isa), "ok".into()));
    }
    let other = format!("{APP} --boot rom/system/framework/arm64/boot.oat");
    assert_has(&check(&scratch, &other, "boot"), "failed: it is OAT 138 for arm, but");
}

#[test]
fn an_app_on_another_partition_is_checked_against_the_systems_boot_image() {
    let scratch = scratch();
    write_pair(&scratch, 138, ARM, FIRST);
    build_app(&scratch, "--boot rom");
    scratch.write("rom/product/framework/library.jar", "");
    scratch.write("rom/product/app/A/oat/arm/A.odex", scratch.read(APP));
    assert_eq!(check(&scratch, "rom/product/app/A/oat/arm/A.odex", "boot"), "ok");
    assert_eq!(check(&scratch, &format!("{APP} --boot {ARM}/boot.art"), "boot"), "ok");
}

#[test]
fn what_does_not_fit_is_refused() {
    let scratch = scratch();
    for (line, cause) in [
        ("build --dex box.dex --like boot.oat", "name it with --boot"),
        ("build --dex box.dex --boot demo-045.odex", "not a boot file"),
        ("build --dex box.dex --boot box.dex", "not an OAT file"),
        ("build --dex box.dex --boot boot.oat --isa x86", "the device has OAT 045 for arm"),
        ("patch demo-183.odex --match-boot boot.oat", "the device has 045 for arm"),
        ("patch boot.oat --match-boot boot.oat", "part of a boot image"),
    ] {
        scratch.refuses(&format!("{line} -o out.odex"), cause);
    }
}

#[test]
fn damaged_boot_files_give_an_answer_or_an_error() {
    let scratch = scratch();
    with_extension(&scratch, 225, ARM);
    build_app(&scratch, "--boot rom");
    let (app, mut answers) = (scratch.read(APP), 0);
    let app = Oat::parse(&app).unwrap();
    let names = scratch.files(ARM).into_iter().filter(|name| !name.ends_with("vdex"));
    let files: Vec<_> = names.map(|name| (scratch.read(&format!("{ARM}/{name}")), name)).collect();
    for (at, value) in (8..72).flat_map(|at| [0, 1, 0xff].map(|value| (at, value))) {
        let mut boot = BootImage::new();
        for (mut bytes, name) in files.clone() {
            bytes[at] = if name == "boot-framework.art" { value } else { bytes[at] };
            let _ = boot.add(&name, &bytes);
        }
        boot.check(&app, |_| None);
        answers += usize::from(boot.device().is_ok());
    }
    assert!(answers >= 180, "only {answers} of 192 gave a device");
}

#[test]
fn without_a_device_the_flags_take_a_release_and_any_spelling() {
    let scratch = scratch();
    for (flags, version, isa) in [
        ("--oat-version android-8.1 --isa ARM64", 131, "arm64"),
        ("--oat-version 045 --isa armeabi", 45, "arm"),
        ("--oat-version 238 --isa amd64", 238, "x86_64"),
    ] {
        let said = build_app(&scratch, flags);
        assert_eq!(said.contains("gets the layout of 239"), version == 238);
        let app = info(&scratch, APP);
        assert_eq!((&app["version"], &app["isa"]), (&json!(version), &json!(isa)));
    }
}

#[test]
fn a_new_file_of_android_14_fits_pages_of_16_kib() {
    let scratch = scratch();
    for version in [239, 241] {
        build_app(&scratch, &format!("--oat-version {version} --isa arm64"));
        assert_eq!(info(&scratch, APP)["data_address"], 0x4000);
    }
}
