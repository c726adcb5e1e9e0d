//! From the paths on the command line to a [`Firmware`].

use std::io::{self, Read};
use std::ops::Deref;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use oattool_firmware::{Firmware, OpenOptions, OwnedApp, Search};
use oattool_reader::{FileKind, MAX_FILE_SIZE};

use crate::print;

const STANDARD_INPUT: &str = "-";

/// Where the companions are, if they are not where Android puts them.
#[derive(clap::Args, Clone, Default)]
pub(crate) struct CompanionArgs {
    /// The VDEX, if it is not beside the OAT file
    #[arg(long, value_name = "FILE")]
    pub(crate) vdex: Option<PathBuf>,
    /// The APK or JAR, if it is not where Android puts it
    #[arg(long, value_name = "FILE")]
    pub(crate) apk: Option<PathBuf>,
}

/// The flag that names a class path.
#[derive(Clone, Debug, Default, clap::Args)]
pub(crate) struct BootArgs {
    /// The boot class path, if it is not in the file's own firmware tree. A boot.oat, .odex or JAR,
    /// or a folder of them; may be repeated
    #[arg(long, value_name = "PATH")]
    boot: Vec<PathBuf>,
}

/// Gathers all the paths of a command. Any of them may be `-`.
pub(crate) struct Opener {
    paths: Vec<PathBuf>,
    options: OpenOptions,
    needs_standard_input: bool,
}

/// A firmware that in the end warns of the folders which could not be searched.
pub(crate) struct Opened(Firmware);

impl Opener {
    pub(crate) fn of(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let paths: Vec<_> = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        let needs_standard_input = paths.iter().any(|path| is_standard_input(path));
        Self {
            paths,
            options: OpenOptions::new().watch_unpacking(print::unpacking_bar()),
            needs_standard_input,
        }
    }

    pub(crate) fn companions(mut self, CompanionArgs { vdex, apk }: &CompanionArgs) -> Self {
        self.options = vdex.iter().fold(self.options, OpenOptions::vdex);
        self.options = apk.iter().fold(self.options, OpenOptions::archive);
        self.also(vdex.iter().chain(apk))
    }

    pub(crate) fn boot(mut self, BootArgs { boot }: &BootArgs) -> Self {
        self.options = boot.iter().fold(self.options, OpenOptions::boot);
        self.also(boot)
    }

    /// Other paths that the command will read.
    pub(crate) fn also<'p>(mut self, paths: impl IntoIterator<Item = &'p PathBuf>) -> Self {
        self.needs_standard_input |= paths.into_iter().any(|path| is_standard_input(path));
        self
    }

    pub(crate) fn open(mut self) -> Result<Opened> {
        if self.needs_standard_input {
            let bytes = read_standard_input().context(STANDARD_INPUT)?;
            self.options = self.options.bytes(STANDARD_INPUT, bytes);
        }
        // Only a boot file can fail here.
        Ok(Opened(self.options.open(self.paths).map_err(|error| anyhow!("--boot {error}"))?))
    }

    /// Runs `command` on the app at the first path.
    pub(crate) fn with_app<T>(
        self,
        search: Search,
        command: impl FnOnce(&OwnedApp) -> Result<T>,
    ) -> Result<T> {
        let firmware = self.open()?;
        run_on(&firmware.first_app(search)?, command)
    }
}

/// Runs `command` on `app`, after its warnings, and names the file in its errors.
pub(crate) fn run_on<T>(app: &OwnedApp, command: impl FnOnce(&OwnedApp) -> Result<T>) -> Result<T> {
    print::warnings_about(app.path(), app.warnings());
    command(app).with_context(|| app.path().display().to_string())
}

impl Opened {
    pub(crate) fn first_app(&self, search: Search) -> Result<OwnedApp> {
        Ok(self.app_of(self.input(&self.paths()[0])?, search)?)
    }
}

impl Deref for Opened {
    type Target = Firmware;

    fn deref(&self) -> &Firmware {
        &self.0
    }
}

impl Drop for Opened {
    fn drop(&mut self) {
        self.0.take_warnings().iter().for_each(print::library_warning);
    }
}

pub(crate) fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == STANDARD_INPUT
}

/// The value of an `-o`. Output is several files as a rule, and is never piped.
pub(crate) fn output_path(text: std::ffi::OsString) -> Result<PathBuf, &'static str> {
    match is_standard_input(Path::new(&text)) {
        true => Err("output cannot go to standard output; for a file of that name, write ./-"),
        false => Ok(text.into()),
    }
}

/// The parser for [`output_path`].
pub(crate) fn output() -> impl clap::builder::TypedValueParser<Value = PathBuf> {
    clap::builder::TypedValueParser::try_map(clap::builder::OsStringValueParser::new(), output_path)
}

fn read_standard_input() -> Result<Vec<u8>> {
    const TELLING_START: u64 = 8 << 10;
    let (mut stdin, mut bytes) = (io::stdin().lock(), Vec::new());
    stdin.by_ref().take(TELLING_START).read_to_end(&mut bytes).context("cannot be read")?;
    let kind = FileKind::of(&bytes);
    if kind.holds_firmware() {
        bail!("it is {kind}, which cannot be read from a pipe; name the file");
    }
    let room = (MAX_FILE_SIZE - bytes.len()) as u64;
    stdin.by_ref().take(room).read_to_end(&mut bytes).context("cannot be read")?;
    if stdin.read(&mut [0]).context("cannot be read")? > 0 {
        bail!("larger than the limit of {MAX_FILE_SIZE} bytes");
    }
    Ok(bytes)
}
