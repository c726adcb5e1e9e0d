//! `patch` keeps an image true, or says that it cannot.

use oattool_reader::image::Image;
use test_support::scratch::Scratch;

use crate::forms::{self, Form};
use crate::made_up;
use crate::read::uncompressed;

/// The target and entry point of each method in `a.art` whose name has `text` in it.
fn entry_points(scratch: &Scratch, text: &str) -> Vec<(String, u64)> {
    let lines = scratch.ok(&format!("list a.art --json --method {text}")).lines();
    let pair = |line: &serde_json::Value| {
        (line["target"].as_str().unwrap().to_owned(), line["entry_point"].as_u64().unwrap())
    };
    lines.iter().map(pair).collect()
}

/// A boot file fails `verify` for the checksum that it keeps, so this asks about the image alone.
#[track_caller]
fn assert_image_fits(scratch: &Scratch) {
    let (odex, art) = (scratch.read("a.odex"), scratch.read("a.art"));
    Image::parse(&art).unwrap().check(&oattool_reader::Oat::parse(&odex).unwrap()).unwrap();
}

fn unpacked_data(scratch: &Scratch, form: &Form) -> Vec<u8> {
    Image::parse(&scratch.read("a.art")).unwrap().unpacked()[form.header.size..].to_vec()
}

fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap())
}

#[test]
fn entry_points_follow_edits_of_methods() {
    for form in forms::ALL {
        let scratch = made_up::scratch(&form);
        scratch.write("new.bin", [7; 8]);
        let [seven, interpreted] = ["seven", "viaCall"].map(|name| entry_points(&scratch, name));
        scratch.ok("patch a.odex --in-place --redirect Demo.answer=Demo.seven --clear Demo.seven \
             --code com.example.Shape.name=new.bin --code Demo.viaCall=new.bin \
             --redirect com.example.Extra.one=Demo.answer");
        assert_image_fits(&scratch);
        assert_eq!(entry_points(&scratch, "answer"), seven);
        assert_eq!(entry_points(&scratch, "seven"), interpreted);
        let new_code = entry_points(&scratch, "viaCall").remove(0);
        assert_eq!(new_code.0, "code");
        assert_eq!(entry_points(&scratch, "name"), [new_code.clone(), new_code]);
        // Its class must still be initialized first.
        assert_eq!(entry_points(&scratch, "one")[0].0, "resolution");
    }
}

#[test]
fn in_android_4_4_the_frame_and_the_interpreters_entry_point_follow_too() {
    let form = forms::ANDROID_4_4;
    let scratch = made_up::scratch(&form);
    let fields = |name: &str| {
        let line = &scratch.ok(&format!("list a.art --json --method {name}")).lines()[0];
        let at = line["address"].as_u64().unwrap() as usize - made_up::BEGIN;
        [forms::FRAME_SIZE_4_4, form.method.interpreter_entry.unwrap()]
            .map(|field| word(&scratch.read("a.art"), at + field))
    };
    let [answer, seven, interpreted] = ["answer", "seven", "viaCall"].map(fields);
    assert!(answer[0] != seven[0] && seven[1] != interpreted[1]);
    scratch.ok("patch a.odex --in-place --redirect Demo.answer=Demo.seven --clear Demo.seven");
    assert_eq!((fields("answer"), fields("seven")), (seven, [16, interpreted[1]]));
}

#[test]
fn in_android_5_0_the_gc_maps_move_only_together_with_the_image() {
    let scratch = made_up::scratch(&forms::ANDROID_5);
    let line = &scratch.ok("list a.art --json --method one").lines()[0];
    let at = line["address"].as_u64().unwrap() as usize - made_up::BEGIN + forms::GC_MAP_5_0;
    let grow = "--set-key k=0123456789abc";
    scratch.ok(&format!("patch a.odex -o b.odex {grow}"));
    assert_eq!(word(&scratch.read("b.art"), at), word(&scratch.read("a.art"), at) + 16);
    scratch.ok("patch b.odex -o c.odex --remove-key k");
    assert!(
        scratch.read("c.odex") == scratch.read("a.odex")
            && scratch.read("c.art") == scratch.read("a.art")
    );

    scratch.refuses(&format!("patch a.odex -o b.oat {grow}"), "cannot be written: b.art exists");
    scratch.write("a.art", &scratch.read("a.art")[..600]);
    scratch.refuses(&format!("patch a.odex --in-place {grow}"), "it cannot follow");
    std::fs::remove_file(scratch.path("a.art")).unwrap();
    scratch.refuses(&format!("patch a.odex --in-place {grow}"), "would move the GC maps");
}

#[test]
fn an_app_image_follows_a_move_of_text_and_its_undoing() {
    for form in forms::ALL.into_iter().filter(|form| !form.is_boot) {
        let scratch = made_up::scratch(&form);
        let (odex, data) = (scratch.read("a.odex"), unpacked_data(&scratch, &form));
        let before = entry_points(&scratch, "seven")[0].1;
        let run =
            scratch.ok(&format!("patch a.odex --in-place --set-key k={}", "x".repeat(20_000)));
        assert!(run.stderr.is_empty() && run.stdout.contains("wrote a.art"), "{run:?}");
        assert!(entry_points(&scratch, "seven")[0].1 >= before + 0x4000);
        scratch.ok("verify a.odex");

        scratch.ok("patch a.odex --in-place --remove-key k");
        scratch.ok("verify a.odex");
        assert!(scratch.read("a.odex") == odex && unpacked_data(&scratch, &form) == data);
    }
}

#[test]
fn an_app_images_own_checksum_follows_and_a_boot_images_stays() {
    let scratch = made_up::scratch(&forms::ANDROID_11);
    let before = scratch.read("a.art");
    scratch.ok("patch a.odex --in-place --clear Demo.seven");
    let art = scratch.read("a.art");
    let (table, bitmap) = (word(&art, 244) as usize, word(&art, 160) as usize);
    let data_end = (word(&art, table + 24) + word(&art, table + 28)) as usize;
    let mut summed = [&art[..data_end], &art[bitmap..]].concat();
    summed[24..28].fill(0);
    summed[240..256].fill(0);
    assert_eq!(word(&art, 24), adler2::adler32_slice(&summed));
    assert_eq!(art[256..322], before[256..322], "a block without changes keeps its bytes");
    assert_eq!(bitmap, (256 + word(&art, 240) as usize).next_multiple_of(4096));

    let scratch = made_up::scratch(&forms::BOOT_12);
    let before = scratch.read("a.art");
    scratch.ok("patch a.odex --in-place --clear Demo.seven --checksum recompute");
    scratch.ok("verify a.odex");
    let art = scratch.read("a.art");
    assert!(word(&art, 24) == word(&before, 24) && word(&art, 28) != word(&before, 28));
}

#[test]
fn an_image_that_needs_no_change_comes_out_as_it_was() {
    for form in forms::ALL {
        let scratch = made_up::scratch(&form);
        scratch.ok("patch a.odex -o b.odex --redirect Demo.seven=Demo.seven");
        assert!(scratch.read("b.art") == scratch.read("a.art"));
        let run = scratch.ok("patch a.odex --in-place --redirect Demo.seven=Demo.seven");
        assert!(!run.stdout.contains("a.art"), "{run:?}");
    }
}

#[test]
fn a_status_follows_as_far_as_verification_goes() {
    let scratch = made_up::scratch(&uncompressed(forms::ANDROID_11));
    let count = |status: u32| {
        let word = (status << 28 | 0x123).to_le_bytes();
        scratch.read("a.art").chunks(4).filter(|found| *found == word).count()
    };
    let (resolved, verified, before) = (7, 11, scratch.read("a.art"));
    // Marker has no methods.
    let run = scratch.ok("patch a.odex --in-place --class-status com.example.Marker=not-ready");
    assert!(run.stderr.is_empty(), "{run:?}");
    assert_eq!((count(resolved), count(verified)), (1, 2));
    scratch.ok("patch a.odex --in-place --class-status com.example.Marker=verified");
    assert!(scratch.read("a.art") == before);

    for (edit, class) in [("Demo=resolved", "0:0"), ("com.example.Extra=initialized", "1:0")] {
        let run = scratch.ok(&format!("patch a.odex --in-place --class-status {edit}"));
        assert!(
            run.stderr.contains(&format!("a.art keeps the old status of class {class}")),
            "{run:?}"
        );
        assert_eq!((count(resolved), count(verified)), (0, 3));
        scratch.ok("verify a.odex");
    }
}

#[test]
fn an_edit_of_boot_code_warns_of_the_callers_that_it_does_not_reach() {
    let warnings = |form: &Form, edit: &str| {
        made_up::scratch(form).ok(&format!("patch a.odex --dry-run {edit}")).stderr
    };
    let clear = "--clear Demo.seven";
    assert!(
        warnings(&forms::ANDROID_5, clear)
            .contains("may call the old code directly, or have inlined it")
    );
    assert!(warnings(&forms::BOOT_12, clear).contains("may have inlined the old method"));
    assert_eq!(warnings(&forms::BOOT_12, "--set-key a=b"), "");
    assert_eq!(warnings(&forms::ANDROID_11, clear), "");
    let lowered = warnings(&forms::BOOT_12, "--class-status com.example.Extra=resolved");
    assert!(lowered.contains("ART will verify class 1:0 of the boot image again"), "{lowered}");
    assert!(
        warnings(&forms::ANDROID_5, "--clear Demo.seven --checksum recompute")
            .contains("every app holds")
    );
}

#[test]
fn an_image_cannot_follow_another_dex_or_location() {
    for (edit, reason) in [
        ("--replace-dex 1=classes.dex", "the classes of the old DEX 1"),
        ("--dex-location 0=/b.jar", "the old location of DEX 0"),
    ] {
        let scratch = made_up::scratch(&forms::ANDROID_11);
        let run = scratch.ok(&format!("patch a.odex -o b.odex {edit}"));
        assert!(run.stderr.contains("a.art was made for the unedited file; delete it"), "{run:?}");
        assert!(run.stderr.contains(reason) && !scratch.path("b.art").exists(), "{run:?}");
    }
}

#[test]
fn an_image_in_the_way_is_replaced_only_on_request() {
    let scratch = made_up::scratch(&forms::ANDROID_11);
    let original = scratch.read("a.art");
    scratch.write("b.art", "someone's");
    // The second has the input's own image at its side.
    for (out, reason) in [("b.odex", "use --overwrite"), ("a.oat", "is one of the inputs")] {
        let run = scratch.ok(&format!("patch a.odex -o {out} --clear Demo.seven"));
        assert!(run.stderr.contains(reason), "{run:?}");
    }
    assert!(scratch.text("b.art") == "someone's" && scratch.read("a.art") == original);
    scratch.ok("patch a.odex -o b.odex --clear Demo.seven --overwrite");
    scratch.ok("verify b.odex --vdex a.vdex");

    scratch.write("c.art", &original);
    scratch.ok("patch a.odex -o c.odex --clear Demo.seven");
    assert!(
        scratch.read("c.art") == scratch.read("b.art"),
        "a mere copy of the input's image can go"
    );

    scratch.write("d.art/file", "");
    for out in ["d.odex", "e.art"] {
        let run = scratch.ok(&format!("patch a.odex -o {out} --clear Demo.seven --overwrite"));
        assert!(run.stderr.contains("was not written"), "{run:?}");
    }
    assert!(scratch.read("e.art") == scratch.read("b.odex"));
}

#[test]
fn no_image_is_written_unless_the_oat_file_is() {
    let scratch = made_up::scratch(&forms::ANDROID_11);
    scratch.write("b.odex", "someone's");
    scratch.refuses("patch a.odex -o b.odex --clear Demo.seven", "exists");
    let before = scratch.snapshot();
    scratch.ok("patch a.odex --dry-run --clear Demo.seven");
    assert!(scratch.snapshot() == before);
}
