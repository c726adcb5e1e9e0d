//! Running oattool, and other programs, in a scratch folder.

use std::fs;
use std::io::{Cursor, Read, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use oattool_reader::Isa;
use oattool_writer::Builder;
use serde_json::Value;
use tempfile::TempDir;
use zip::ZipArchive;

/// The path of the command under test.
pub fn oattool() -> &'static str {
    static PATH: LazyLock<String> = LazyLock::new(|| {
        std::env::var("CARGO_BIN_EXE_oattool").expect("cargo test names the command")
    });
    &PATH
}

pub struct Scratch(TempDir);

#[derive(Debug)]
pub struct Run {
    /// -1 if it was killed.
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn lines(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The `result` of each line of JSON.
    pub fn results(&self) -> Vec<String> {
        self.lines().iter().map(|line| line["result"].as_str().unwrap().to_owned()).collect()
    }

    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert_eq!(self.code, 0, "{}{}", self.stdout, self.stderr);
        self
    }
}

impl Scratch {
    pub fn with(files: &[(&str, &[u8])]) -> Self {
        let scratch = Self(TempDir::new().unwrap());
        files.iter().for_each(|(name, bytes)| scratch.write(name, bytes));
        scratch
    }

    /// A copy of the files in `fixtures/`, without its folders.
    pub fn with_fixtures() -> Self {
        Self::copy_of("", 1)
    }

    /// A copy of all that is in this folder of `fixtures/`.
    pub fn with_fixture_folder(name: &str) -> Self {
        Self::copy_of(name, usize::MAX)
    }

    fn copy_of(name: &str, depth: usize) -> Self {
        let scratch = Self::with(&[]);
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures").join(name);
        for entry in walkdir::WalkDir::new(&folder).max_depth(depth) {
            let path = entry.unwrap().into_path();
            if path.is_file() {
                let name = path.strip_prefix(&folder).unwrap().to_str().unwrap();
                scratch.write(name, fs::read(&path).unwrap());
            }
        }
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    /// Replaces text that must be there.
    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        assert!(self.text(name).contains(old), "{}", self.text(name));
        self.write(name, self.text(name).replacen(old, new, 1));
    }

    /// Every file under `folder`, relative to it, sorted, with `/` between the parts.
    pub fn files(&self, folder: &str) -> Vec<String> {
        let root = self.path(folder);
        let relative =
            |path: &Path| path.strip_prefix(&root).unwrap().to_str().unwrap().replace('\\', "/");
        let entries = walkdir::WalkDir::new(&root).into_iter().flatten();
        let mut files: Vec<_> = entries
            .filter(|entry| entry.file_type().is_file())
            .map(|entry| relative(entry.path()))
            .collect();
        files.sort();
        files
    }

    /// The name and contents of every file.
    pub fn snapshot(&self) -> Vec<(String, Vec<u8>)> {
        self.files("").into_iter().map(|name| (name.clone(), self.read(&name))).collect()
    }

    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command
    }

    pub fn program(&self, program: &str, arguments: &[&str]) -> Run {
        let output = self
            .command(program)
            .args(arguments)
            .output()
            .unwrap_or_else(|error| panic!("{program}: {error}"));
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Run {
            code: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    /// Runs oattool with the words of `line`.
    pub fn run(&self, line: &str) -> Run {
        self.program(oattool(), &line.split_whitespace().collect::<Vec<_>>())
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Run {
        self.run(line).succeeded()
    }

    /// The lines that oattool prints for `arguments` and `--json`. It must succeed.
    #[track_caller]
    pub fn json(&self, arguments: &[&str]) -> Vec<Value> {
        self.program(oattool(), &[arguments, &["--json"]].concat()).succeeded().lines()
    }

    /// What `info` says of each file in `folder` that it can read.
    pub fn readable_files(&self, folder: &Path) -> Vec<Value> {
        let lines = self.program(oattool(), &["info", folder.to_str().unwrap(), "--json"]).lines();
        lines.into_iter().filter(|info| info["error"].is_null()).collect()
    }

    /// Asserts exit status 1, a message with `cause` in it, and that no file changed.
    #[track_caller]
    pub fn refuses(&self, line: &str, cause: &str) {
        let before = self.snapshot();
        let run = self.run(line);
        assert_eq!(run.code, 1, "{line}: {run:?}");
        assert!(run.stderr.contains(cause) || run.stdout.contains(cause), "{line}: {run:?}");
        assert!(self.snapshot() == before, "{line} changed a file");
    }

    /// Runs `extract-dex -o out` with `arguments`.
    pub fn extract(&self, arguments: &[&str]) -> Run {
        self.program(oattool(), &[&["extract-dex", "-o", "out"], arguments].concat())
    }

    /// Builds `demo-183.toml` as `out`, for another version and instruction set.
    #[track_caller]
    pub fn build_demo(&self, version: u16, isa: &str, out: &str) {
        let spec =
            self.text("demo-183.toml").replace("version = 183", &format!("version = {version}"));
        self.write("demo.toml", spec.replace("\"x86_64\"", &format!("\"{isa}\"")));
        self.ok(&format!("build demo.toml -o {out} --overwrite"));
    }

    /// Writes an OAT file of these DEX files and locations, and its VDEX beside it.
    pub fn compile(&self, version: u16, path: &str, dex_files: &[(&[u8], &str)]) {
        let mut builder = Builder::new(version, Isa::Arm).unwrap();
        for (dex, location) in dex_files {
            builder = builder.dex(dex, location).unwrap();
        }
        let built = builder.build().unwrap();
        self.write(path, built.oat());
        if let Some(vdex) = built.vdex() {
            self.write(&format!("{}.vdex", path.rsplit_once('.').unwrap().0), vdex);
        }
    }

    /// The DEX files in an archive, in order.
    pub fn dex_in(&self, archive: &str) -> Vec<Vec<u8>> {
        let all = entries(&self.read(archive)).into_iter();
        all.filter(|(name, _)| name.ends_with(".dex")).map(|(_, bytes)| bytes).collect()
    }
}

/// The name and contents of each entry, in order.
pub fn entries(archive: &[u8]) -> Vec<(String, Vec<u8>)> {
    let mut zip = ZipArchive::new(Cursor::new(archive)).unwrap();
    let mut all = Vec::new();
    for index in 0..zip.len() {
        let (mut entry, mut bytes) = (zip.by_index(index).unwrap(), Vec::new());
        entry.read_to_end(&mut bytes).unwrap();
        all.push((entry.name().unwrap().into_owned(), bytes));
    }
    all
}

/// An APK that holds these DEX files.
pub fn apk(dex_files: &[&[u8]]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (index, dex) in dex_files.iter().enumerate() {
        zip.start_file(
            oattool_reader::Archive::entry_name(index),
            zip::write::SimpleFileOptions::default(),
        )
        .unwrap();
        zip.write_all(dex).unwrap();
    }
    zip.finish().unwrap().into_inner()
}
