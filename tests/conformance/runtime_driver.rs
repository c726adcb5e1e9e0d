//! A real ART of Android 4.4 or 5.0 on ARM, reached through a program that the tester provides.
//!
//! `OATTOOL_RUNTIME_ROOT` is a folder with that system's `system/framework`, boot image included.
//! `OATTOOL_RUNTIME` is a program, over adb or an emulator, that takes two commands:
//!
//! - `compile ROOT JAR OUT [OPTION...]` runs dex2oat on JAR, for the location [`LOCATION`].
//! - `start ROOT OAT JAR CLASS` installs OAT for that location and runs `CLASS.main` in dalvikvm.

use std::sync::{Mutex, MutexGuard, PoisonError};

use test_support::scratch::{Run, Scratch, apk, oattool};

pub(crate) const LOCATION: &str = "/system/app/probe.jar";

/// There is one place for the file under test, so the tests take turns.
static IN_USE: Mutex<()> = Mutex::new(());

/// The runtime, with a scratch folder that has the DEX files of `fixtures/edits`.
pub(crate) struct Runtime {
    pub(crate) scratch: Scratch,
    pub(crate) root: String,
    program: String,
    _turn: MutexGuard<'static, ()>,
}

impl Runtime {
    pub(crate) fn new() -> Self {
        let variable = |name| std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set"));
        let root = std::path::absolute(variable("OATTOOL_RUNTIME_ROOT")).unwrap();
        let scratch = Scratch::with(&[]);
        for name in ["probe.dex", "reader.dex", "box.dex", "box-grown.dex"] {
            let fixture = format!("{}/fixtures/edits/{name}", env!("CARGO_MANIFEST_DIR"));
            scratch.write(name, std::fs::read(fixture).unwrap());
        }
        Self {
            scratch,
            root: root.to_str().unwrap().to_owned(),
            program: variable("OATTOOL_RUNTIME"),
            _turn: IN_USE.lock().unwrap_or_else(PoisonError::into_inner),
        }
    }

    /// Makes `app.jar` of these DEX files.
    pub(crate) fn pack(&self, names: &[&str]) {
        let files: Vec<Vec<u8>> = names.iter().map(|name| self.scratch.read(name)).collect();
        self.scratch.write("app.jar", apk(&files.iter().map(Vec::as_slice).collect::<Vec<_>>()));
    }

    /// Packs them, and has dex2oat compile that as `app.odex`.
    pub(crate) fn compile(&self, names: &[&str], options: &[&str]) {
        self.pack(names);
        let command = ["compile", &self.root, "app.jar", "app.odex"];
        self.scratch.program(&self.program, &[&command, options].concat()).succeeded();
    }

    /// Runs oattool with the words of `line`, and `ROOT` among them for the root, to make `out.odex`.
    #[track_caller]
    pub(crate) fn make(&self, line: &str) -> Run {
        let words =
            line.split_whitespace().map(|word| if word == "ROOT" { &self.root } else { word });
        let words: Vec<&str> = words.chain(["-o", "out.odex", "--overwrite"]).collect();
        self.scratch.program(oattool(), &words).succeeded()
    }

    /// Whether `verify` passes `out.odex` with the runtime's boot image.
    pub(crate) fn verifies(&self) -> bool {
        self.scratch.program(oattool(), &["verify", "out.odex", "--boot", &self.root]).code == 0
    }

    /// The verdict of `verify` on `out.odex`, where it lies beside a stripped JAR at [`LOCATION`].
    pub(crate) fn verdict(&self) -> String {
        let odex = "rom/system/app/arm/probe.odex";
        self.scratch.write(odex, self.scratch.read("out.odex"));
        self.scratch.write(&format!("rom{LOCATION}"), apk(&[]));
        let run =
            self.scratch.program(oattool(), &["verify", odex, "--boot", &self.root, "--json"]);
        run.lines()[0]["verdict"].as_str().unwrap().to_owned()
    }

    /// The number that `class` prints when it runs from `out.odex`. `None` if it dies.
    pub(crate) fn answer(&self, class: &str) -> Option<i32> {
        let command = ["start", &self.root, "out.odex", "app.jar", class];
        self.scratch.program(&self.program, &command).stdout.trim().parse().ok()
    }
}
