//! Known methods of real files, as crash frames and as symbols. `OATTOOL_FIRMWARE` names a folder
//! that has a folder for each firmware.

use std::collections::HashMap;
use std::path::Path;

use oattool_reader::Vdex;
use serde_json::Value;
use test_support::real::{folders, sample};
use test_support::scratch::Scratch;

const FILES: usize = 4;
const METHODS: usize = 200;

/// A line of a log, and where it must lead.
struct Frame {
    line: String,
    id: String,
    offset: u64,
}

fn number(value: &Value, field: &str) -> u64 {
    value[field].as_u64().unwrap()
}

fn text<'v>(value: &'v Value, field: &str) -> &'v str {
    value[field].as_str().unwrap()
}

/// `a.B.c` for `La/B;->c(I)V`. A name from the file's own symbols is like that already.
fn dotted(method: &Value) -> Option<String> {
    let name = method["name"].as_str()?.split('(').next()?;
    let split = name.split_once(";->");
    Some(
        split.map_or(name.into(), |(class, own)| format!("{}.{own}", class[1..].replace('/', "."))),
    )
}

fn compiled_methods(scratch: &Scratch, info: &Value) -> Vec<Value> {
    let methods = scratch.json(&["list", "--methods", text(info, "path")]);
    methods.into_iter().filter(|method| method["code_size"].as_u64() > Some(0)).collect()
}

/// The device has its files unpacked.
fn path_on_device(folder: &Path, file: &Value) -> String {
    let path = Path::new(text(file, "path")).strip_prefix(folder).unwrap().to_str().unwrap();
    format!("/{}", path.trim_end_matches(".gz").trim_end_matches(".xz"))
}

/// A place in `method`, as each tool of the file's release would print it.
fn native_frames(path: &str, info: &Value, method: &Value) -> Vec<Frame> {
    let offset = number(method, "code_size") / 8 * 4;
    let pc = number(method, "address") + offset;
    let mapping = number(info, "data_address") + number(info, "executable_offset");
    let name = dotted(method).map_or(String::new(), |name| format!(" ({name}+{offset})"));
    let build_id =
        info["build_id"].as_str().map_or(String::new(), |id| format!(" (BuildId: {id})"));
    let lines = match number(info, "version") {
        ..64 => [
            format!("    #01 pc {:08x}  {path}", pc - mapping),
            format!("  native: #01 pc {:08x}  {path}{name}", pc - mapping),
        ],
        64..138 => [
            format!("    #01 pc {pc:08x}  {path} (offset {mapping:#x})"),
            format!("  native: #01 pc {:08x}  {path} (???)", pc - mapping),
        ],
        _ => [
            format!("    #01 pc {pc:016x}  {path}{name}{build_id}"),
            format!("  #01  pc {pc:#018x}  {path}"),
        ],
    };
    lines.map(|line| Frame { line, id: text(method, "id").into(), offset }).into()
}

/// The first instruction of the first method of some classes in a VDEX.
fn bytecode_frames(path: &str, bytes: &[u8]) -> Vec<Frame> {
    let Some(dex) = Vdex::parse(bytes).unwrap().dex(0).unwrap() else { return Vec::new() };
    let classes: Vec<u32> = (0..dex.class_count()).collect();
    let frame = |&class: &u32| {
        let code = dex.class(class).unwrap().methods().next()?.unwrap().code().unwrap()?;
        let pc = bytes.element_offset(code.bytes().first()?)?;
        let line = format!("    #02 pc {pc:016x}  {path}");
        Some(Frame { line, id: format!("0:{class}:0"), offset: 0 })
    };
    sample(&classes, METHODS).filter_map(frame).collect()
}

fn assert_all_found(scratch: &Scratch, folder: &Path, frames: &[Frame]) {
    scratch.write("log", frames.iter().map(|frame| frame.line.clone() + "\n").collect::<String>());
    let answers = scratch.json(&["symbolize", "--root", folder.to_str().unwrap(), "log"]);
    assert_eq!(answers.len(), frames.len(), "{}", frames[0].line);
    for (frame, answer) in frames.iter().zip(answers) {
        let methods = answer["symbol"]["methods"].as_array().unwrap();
        assert!(
            methods.iter().any(|method| method["id"] == *frame.id)
                && answer["symbol"]["offset"] == frame.offset
                && answer["doubts"].as_array().unwrap().is_empty(),
            "{}: {answer}",
            frame.line
        );
    }
}

#[test]
#[ignore = "needs OATTOOL_FIRMWARE"]
fn frames_in_each_releases_shapes_lead_to_their_methods() {
    let (scratch, mut native, mut bytecode) = (Scratch::with(&[]), 0, 0);
    for folder in folders() {
        let mut files = scratch.readable_files(&folder);
        files.retain(|info| info["compiled_methods"].as_u64() > Some(20));
        for info in sample(&files, FILES) {
            let (path, methods) = (path_on_device(&folder, info), compiled_methods(&scratch, info));
            let of_method = |method| native_frames(&path, info, method);
            let mut frames: Vec<Frame> = sample(&methods, METHODS).flat_map(of_method).collect();
            native += frames.len();
            let companions = info["companions"].as_array().unwrap();
            if number(info, "version") >= 138
                && let Some(vdex) = companions.iter().find(|found| found["kind"] == "vdex")
                && vdex["matches"] == true
            {
                let bytes = std::fs::read(text(vdex, "path")).unwrap();
                let in_vdex = bytecode_frames(&path_on_device(&folder, vdex), &bytes);
                bytecode += in_vdex.len();
                frames.extend(in_vdex);
            }
            assert_all_found(&scratch, &folder, &frames);
        }
    }
    println!("{native} frames in native code, {bytecode} in bytecode");
    assert!(native > 0);
}

/// The name of each function in the output of `objdump -d`, by its address.
fn labels(disassembly: &str) -> HashMap<u64, &str> {
    let lines = disassembly.lines().filter_map(|line| line.strip_suffix(">:")?.split_once(" <"));
    lines.map(|(address, name)| (u64::from_str_radix(address, 16).unwrap(), name)).collect()
}

#[test]
#[ignore = "needs OATTOOL_FIRMWARE, and an objdump for its instruction sets"]
fn objdump_shows_the_names_that_symbols_wrote() {
    let (scratch, mut files_seen, mut functions) = (Scratch::with(&[]), 0, 0);
    for folder in folders() {
        let mut files = scratch.readable_files(&folder);
        files.retain(|info| (20..5000).contains(&info["compiled_methods"].as_u64().unwrap_or(0)));
        for info in sample(&files, FILES) {
            scratch.json(&["symbols", text(info, "path"), "-o", "named.so", "--overwrite"]);
            let disassembly = scratch.program("objdump", &["-d", "named.so"]).succeeded().stdout;
            let mut sharers: HashMap<u64, Vec<Value>> = HashMap::new();
            for method in compiled_methods(&scratch, info) {
                sharers.entry(number(&method, "address")).or_default().push(method);
            }
            let labels = labels(&disassembly);
            for (address, methods) in &sharers {
                let label = labels.get(address).copied().unwrap_or_default();
                let fits = |method: &Value| match dotted(method) {
                    Some(name) => label.contains(&name),
                    None => {
                        let by_id = format!("method_{}", text(method, "id").replace(':', "_"));
                        label.split(" in ").next() == Some(&by_id)
                    }
                };
                assert!(methods.iter().any(fits), "{}: {address:#x} is {label:?}", info["path"]);
            }
            (files_seen, functions) = (files_seen + 1, functions + sharers.len());
        }
    }
    println!("{functions} functions in {files_seen} files");
    assert!(functions > 0);
}
