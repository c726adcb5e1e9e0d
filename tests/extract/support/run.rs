//! Running `extract-dex` in a scratch folder.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;
use tempfile::TempDir;

pub(crate) struct Scratch(TempDir);

pub(crate) struct Run {
    pub(crate) code: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Run {
    pub(crate) fn lines(&self) -> Vec<Value> {
        self.stdout
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    /// The `result` of each line of JSON.
    pub(crate) fn results(&self) -> Vec<String> {
        self.lines()
            .iter()
            .map(|line| line["result"].as_str().unwrap().to_owned())
            .collect()
    }
}

impl Scratch {
    pub(crate) fn with(files: &[(&str, &[u8])]) -> Self {
        let scratch = Self(TempDir::new().unwrap());
        for (name, bytes) in files {
            fs::create_dir_all(scratch.path(name).parent().unwrap()).unwrap();
            fs::write(scratch.path(name), bytes).unwrap();
        }
        scratch
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Every file under `folder`, relative to it, sorted, with `/` between the parts.
    pub(crate) fn files(&self, folder: &str) -> Vec<String> {
        let root = self.path(folder);
        let relative = |path: &Path| {
            path.strip_prefix(&root)
                .unwrap()
                .to_str()
                .unwrap()
                .replace('\\', "/")
        };
        let entries = walkdir::WalkDir::new(&root).into_iter().flatten();
        let mut files: Vec<_> = entries
            .filter(|entry| entry.file_type().is_file())
            .map(|entry| relative(entry.path()))
            .collect();
        files.sort();
        files
    }

    /// Runs `extract-dex -o out` with `arguments`.
    pub(crate) fn extract(&self, arguments: &[&str]) -> Run {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_oattool"));
        command
            .current_dir(self.0.path())
            .args(["extract-dex", "-o", "out"]);
        let output = command.args(arguments).output().unwrap();
        Run {
            code: output.status.code().unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

/// Extracts one input. Gives the exit status, and each line of JSON with the DEX that it names.
pub(crate) fn extract_one(input: &[u8], options: &[&str]) -> (i32, Vec<(Value, Vec<u8>)>) {
    let scratch = Scratch::with(&[("input", input)]);
    let run = scratch.extract(&[&["input", "--json"], options].concat());
    let with_dex = |line: Value| {
        let dex = scratch.read(line["output"].as_str().expect(&run.stderr));
        (line, dex)
    };
    (run.code, run.lines().into_iter().map(with_dex).collect())
}
