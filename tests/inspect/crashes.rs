//! `symbolize --root`: what each pc means, and which file.

use std::io::{BufRead, BufReader, Cursor, Write};
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use test_support::scratch::{Run, Scratch, apk};

const APP: &str = "system/app/Demo/oat/x86_64/Demo.odex";

fn run(scratch: &Scratch, log: &str, flags: &str) -> Run {
    scratch.write("log", log);
    let run = scratch.run(&format!("symbolize --root dump log {flags}"));
    assert_eq!(run.code, i32::from(run.stderr.contains("contradicts")), "{run:?}");
    run
}

/// What is appended to `frame`, without the brackets.
fn note(scratch: &Scratch, frame: &str) -> String {
    let line = run(scratch, frame, "").stdout;
    let added = line.strip_prefix(frame).unwrap();
    added.trim_start_matches(" [").trim_end_matches(']').to_owned()
}

/// A dump with the demo app of this version, and the addresses of its .text and of `Demo.seven`.
fn dump_of(version: u16) -> (Scratch, u64, u64) {
    let scratch = Scratch::with_fixtures();
    std::fs::create_dir_all(scratch.path("dump").join(APP).parent().unwrap()).unwrap();
    scratch.build_demo(version, "x86_64", &format!("dump/{APP}"));
    let seven = &scratch.ok(&format!("list dump/{APP} --method seven --json")).lines()[0];
    let address = seven["address"].as_u64().unwrap();
    (scratch, address & !0xfff, address)
}

const SEVEN: &str = "LDemo;->seven()I+0x2 (Demo.java)";

#[test]
fn android_5_counts_from_the_executable_mapping() {
    for version in [39, 45] {
        let (scratch, text, seven) = dump_of(version);
        for prefix in ["    ", "  native: "] {
            assert_eq!(
                note(&scratch, &format!("{prefix}#01 pc {:08x}  /{APP}", seven + 2 - text)),
                SEVEN
            );
        }
    }
}

#[test]
fn android_6_to_8_count_from_zero_where_they_state_an_offset() {
    for version in [64, 79, 88, 124, 131] {
        let (scratch, text, seven) = dump_of(version);
        assert_eq!(
            note(&scratch, &format!("#01 pc {:08x}  /{APP} (offset {text:#x})", seven + 2)),
            SEVEN
        );
    }
}

#[test]
fn android_6_to_8_count_from_the_mapping_where_they_do_not() {
    for version in [64, 79, 88, 124, 131] {
        let (scratch, text, seven) = dump_of(version);
        for prefix in ["  native: #01 pc ", "  #01  pc 0x"] {
            assert_eq!(
                note(&scratch, &format!("{prefix}{:016x}  /{APP} (???)", seven + 2 - text)),
                SEVEN
            );
        }
    }
}

#[test]
fn android_9_and_later_count_from_zero() {
    for version in [138, 170, 183, 225, 265] {
        let (scratch, _, seven) = dump_of(version);
        assert_eq!(note(&scratch, &format!("#01 pc {:016x}  /{APP}", seven + 2)), SEVEN);
    }
}

#[test]
fn a_reporter_that_counts_otherwise_is_followed_if_its_name_proves_it() {
    let (scratch, text, seven) = dump_of(183);
    let pc = seven + 2 - text;
    assert_eq!(note(&scratch, &format!("2 #01 pc {pc:08x} /{APP} (oatexec+{pc}) [x86_64]")), SEVEN);
    let (scratch, _, seven) = dump_of(131);
    assert_eq!(note(&scratch, &format!("#01 pc {:08x}  /{APP} (Demo.seven+2)", seven + 2)), SEVEN);
}

/// Where the `return` of `Demo.viaCall`, on line 20, lies in `file`.
fn via_call_return(file: &[u8]) -> usize {
    let bytecode = [0x71, 0, 1, 0, 0, 0, 0x0a, 0, 0x0f, 0];
    file.windows(bytecode.len()).position(|window| window == bytecode).unwrap() + 8
}

const VIA_CALL: &str = "LDemo;->viaCall()I+0x8 (Demo.java:20)";

#[test]
fn a_bytecode_frame_counts_from_its_mappings_offset() {
    let (scratch, ..) = dump_of(183);
    let vdex = APP.replace(".odex", ".vdex");
    let pc = via_call_return(&scratch.read(&format!("dump/{vdex}")));
    assert_eq!(note(&scratch, &format!("#02 pc {pc:08x}  /{vdex} (Demo.viaCall+8)")), VIA_CALL);

    // Both DEX files are stored, and the one with the method lies in the archive's third page.
    let (mut zip, options) =
        (zip::ZipWriter::new(Cursor::new(Vec::new())), zip::write::SimpleFileOptions::default());
    let (first, second) = (scratch.read("classes2.dex"), scratch.read("classes.dex"));
    for (name, bytes) in
        [("classes.dex", first), ("asset", vec![1; 0x2000]), ("classes2.dex", second)]
    {
        zip.start_file(name, options.compression_method(zip::CompressionMethod::Stored)).unwrap();
        zip.write_all(&bytes).unwrap();
    }
    let jar = zip.finish().unwrap().into_inner();
    scratch.write("dump/system/framework/a.jar", &jar);
    let pc = via_call_return(&jar) - 0x2000;
    for frame in [
        format!("#02 pc {pc:08x}  /system/framework/a.jar (offset 0x2000)"),
        format!("#02 pc {pc:08x}  /system/framework/a.jar (Demo.viaCall+8)"),
        format!("    /system/framework/a.jar (Demo.viaCall+8, pc {pc:x})"),
    ] {
        assert_eq!(note(&scratch, &frame), VIA_CALL, "{frame}");
    }
    let in_library = "#02 pc 00000010  /system/framework/a.jar (offset 0x1000) (abort+4)";
    assert_eq!(note(&scratch, in_library), "outside the bytecode");
}

#[test]
fn a_compressed_dex_is_found_by_the_name_of_its_copy_in_memory() {
    let scratch = Scratch::with_fixtures();
    let dex = scratch.read("classes.dex");
    scratch.write("dump/data/app/com.a-1/base.apk", apk(&[&scratch.read("classes2.dex"), &dex]));
    let copy = "[anon:dalvik-classes2.dex extracted in memory from /data/app/com.a-1/base.apk!classes2.dex]";
    assert_eq!(note(&scratch, &format!("#02 pc {:08x}  {copy}", via_call_return(&dex))), VIA_CALL);
}

#[test]
fn the_jar_of_a_module_is_found_inside_its_package() {
    let scratch = Scratch::with_fixtures();
    scratch.write(
        "dump/system/apex/com.android.art.capex",
        include_bytes!("../../fixtures/apex/demo.capex"),
    );
    let copy =
        "[anon:dalvik-classes.dex extracted in memory from /apex/com.android.art/javalib/demo.jar]";
    let pc = via_call_return(&scratch.read("classes.dex"));
    assert_eq!(note(&scratch, &format!("#02 pc {pc:08x}  {copy}")), VIA_CALL);
}

#[test]
fn another_apps_file_is_not_used() {
    let scratch = Scratch::with_fixtures();
    for extension in ["odex", "vdex"] {
        let path = format!("dump/data/app/com.example.one-1/oat/x86_64/base.{extension}");
        scratch.write(&path, scratch.read(&format!("demo-183.{extension}")));
    }
    let log = include_str!("../../fixtures/logs/other-app.txt");
    let refused = run(&scratch, log, "");
    assert!(refused.stdout == log && refused.stderr.contains("not found"), "{refused:?}");

    let frame = |folder: &str| format!("#01 pc 00002022  /data/app/{folder}/oat/x86_64/base.odex");
    assert_eq!(note(&scratch, &frame("com.example.one-1")), SEVEN);
    let reinstalled = frame("~~AAAA==/com.example.one-BBBB==");
    assert_eq!(
        note(&scratch, &reinstalled),
        format!("in another installation of the app: {SEVEN}")
    );
    assert_eq!(note(&scratch, &(reinstalled + " (Demo.seven+2)")), SEVEN);
}

#[test]
fn a_relocated_boot_file_is_not_the_firmwares() {
    let scratch = Scratch::with_fixtures();
    scratch.write(
        "dump/system/framework/x86_64/boot.oat",
        include_bytes!("../../fixtures/logs/boot6.oat"),
    );
    let log = include_str!("../../fixtures/logs/relocated-boot.txt");
    let refused = run(&scratch, log, "");
    assert!(refused.stdout == log && refused.stderr.contains("relocated"), "{refused:?}");

    let in_place = "#01 pc 0000000070003100  /system/framework/x86_64/boot.oat (offset 0x2000)";
    assert!(note(&scratch, in_place).starts_with("LDemo;->seven()I+0xc4"));
    for other in
        ["/system/framework/arm64", "/data/misc/apexdata/com.android.art/dalvik-cache/x86_64"]
    {
        assert_eq!(note(&scratch, &in_place.replace("/system/framework/x86_64", other)), "");
    }
}

#[test]
fn a_build_id_in_either_case_settles_a_bare_name() {
    let (scratch, _, seven) = dump_of(183);
    let info = scratch.ok(&format!("info dump/{APP} --json")).lines().remove(0);
    let (id, frame) =
        (info["build_id"].as_str().unwrap(), format!("#01 pc {:#x} Demo.odex", seven + 2));
    for id in [id, &id.to_uppercase()] {
        assert_eq!(note(&scratch, &format!("{frame} (BuildId: {id})")), SEVEN);
    }
    assert_eq!(note(&scratch, &format!("{frame} (BuildId: {})", "0".repeat(40))), "");
    assert_eq!(note(&scratch, &frame), "");
}

#[test]
fn what_contradicts_the_file_is_said() {
    let (scratch, _, seven) = dump_of(183);
    for (rest, doubts) in [
        ("(offset 0x2000) (Demo.seven+2)", json!([])),
        ("(int Demo.seven()+2)", json!([])),
        ("(Java_Demo_seven__+2)", json!([])),
        ("([DEDUPED] ?.seven+2)", json!([])),
        ("(Demo.answer+2)", json!(["function"])),
        ("(Demo.seven+18)", json!(["function"])),
        ("(offset 0x7000)", json!(["offset"])),
        ("(BuildId: 0123)", json!(["build-id"])),
    ] {
        let frame = format!("#01 pc {:08x}  /{APP} {rest}", seven + 2);
        let result = run(&scratch, &frame, "--json");
        assert_eq!(result.lines()[0]["doubts"], doubts, "{rest}");
        assert_eq!(result.lines()[0]["is_other_build"], rest.contains("BuildId"));
        let is_clean = doubts == json!([]);
        assert_eq!(
            (result.stderr.is_empty(), note(&scratch, &frame) == SEVEN),
            (is_clean, is_clean)
        );
    }
}

#[test]
fn each_reporters_shape_is_a_frame() {
    let scratch = Scratch::with_fixtures();
    scratch.write("dump/system/framework/arm/boot-okhttp.oat", scratch.read("demo-045.odex"));
    scratch.write("dump/system/framework/oat/arm/services.vdex", scratch.read("demo-183.vdex"));
    for archive in ["system/framework/ext.jar", "data/app/x/base.apk"] {
        scratch.write(&format!("dump/{archive}"), apk(&[&scratch.read("classes.dex")]));
    }
    let frames = run(&scratch, include_str!("../../fixtures/logs/shapes.txt"), "--json").lines();
    assert_eq!(
        frames.iter().map(|frame| frame["line"].clone()).collect::<Value>(),
        json!([1, 2, 3, 4, 5])
    );
}

#[test]
fn a_log_without_frames_says_so() {
    let (scratch, ..) = dump_of(183);
    assert!(run(&scratch, "at a.B.c(B.java:12)\n", "").stderr.contains("no frame was recognised"));
    let native = run(&scratch, "#00 pc 0001cb16  /system/lib/libc.so (abort+57)\n", "");
    assert!(native.stderr.contains("no frame of the log is in an OAT"));
}

#[test]
fn blank_lines_count_where_lines_end_in_a_carriage_return() {
    let (scratch, _, seven) = dump_of(183);
    let frame = format!("#01 pc {seven:08x}  /{APP}");
    let frames = run(&scratch, &format!("backtrace:\r\r\r{frame}\r\r{frame}"), "--json").lines();
    assert_eq!([&frames[0]["line"], &frames[1]["line"]], [4, 6]);
}

#[test]
fn a_long_log_gives_each_frame_what_it_gets_alone() {
    let (scratch, _, seven) = dump_of(183);
    // Several have one pc, and differ only in what else their lines say.
    let frames = [
        format!("#01 pc {:08x}  /{APP}", seven + 2),
        format!("#01 pc {:08x}  /{APP} (Demo.other+2)", seven + 2),
        format!("#01 pc {:08x}  /{APP} (Demo.seven+2)", seven + 2),
        format!("#01 pc {:08x}  /{APP} (Demo.seven+40)", seven + 2),
        format!("#01 pc {:08x}  /{APP} (offset 0x7000)", seven + 2),
        format!("#01 pc {:08x}  /system/app/Other/oat/x86_64/Other.odex", seven + 2),
        format!("#00 pc {seven:08x}  /{APP}"),
        format!("#01 pc 00000010  /{APP}"),
        "no frame".to_owned(),
    ];
    let alone = frames.each_ref().map(|frame| run(&scratch, &format!("{frame}\n"), "").stdout);
    let order = || (0..40_000).map(|line: usize| (line * line / 7 + line) % frames.len());
    let log: String = order().map(|index| format!("{}\n", frames[index])).collect();
    let together = run(&scratch, &log, "");
    assert!(together.stdout == order().map(|index| &*alone[index]).collect::<String>());
    assert_eq!(together.stderr.lines().count(), 2, "{}", together.stderr);
}

#[test]
fn a_frame_from_a_pipe_is_answered_before_the_log_ends() {
    let (scratch, _, seven) = dump_of(183);
    let mut child = Command::new(env!("CARGO_BIN_EXE_oattool"))
        .args(["symbolize", "--root"])
        .arg(scratch.path("dump"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut log = child.stdin.take().unwrap();
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    let frame = format!("#01 pc {:08x}  /{APP}", seven + 2);
    for _ in 0..3 {
        writeln!(log, "{frame}").unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), format!("{frame} [{SEVEN}]"));
    }
    drop(log);
    assert!(child.wait().unwrap().success());
}

#[test]
fn of_compressed_files_with_one_name_each_frame_gets_its_own() {
    let scratch = Scratch::with_fixtures();
    let (mut log, mut expected) = (String::new(), Vec::new());
    for (app, isa) in ["A", "B", "C"].into_iter().flat_map(|app| [(app, "x86"), (app, "arm64")]) {
        scratch.build_demo(45, isa, &format!("{app}-{isa}.odex"));
        let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        packed.write_all(&scratch.read(&format!("{app}-{isa}.odex"))).unwrap();
        let path = format!("system/app/{app}/{isa}/Demo.odex");
        scratch.write(&format!("dump/{path}.gz"), packed.finish().unwrap());
        let seven = scratch.ok(&format!("list dump/{path}.gz --method seven --json")).lines();
        let pc = (seven[0]["address"].as_u64().unwrap() & 0xfff) + 2;
        log += &format!("#01 pc {pc:08x}  /{path}\n");
        expected.push(format!("#01 pc {pc:08x}  /{path} [{SEVEN}]"));
    }
    // Each frame is also the first of its log, for which all the files are unpacked.
    for (line, expected) in log.lines().zip(&expected) {
        assert_eq!(&run(&scratch, line, "").stdout, expected);
    }
    assert!(run(&scratch, &log, "").stdout.lines().eq(&expected));
}
