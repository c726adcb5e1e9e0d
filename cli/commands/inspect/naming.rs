//! Where names come from beside an app's own DEX files, and saying when there are none.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use oattool_dex::Dex;
use oattool_reader::app::Symbolizer;
use oattool_reader::{Archive, Oat};

use crate::files::companions;
use crate::files::input::Input;
use crate::files::paths::{folder_of, unpacked_name};
use crate::files::subject::Subject;
use crate::print;

/// The JARs of the boot class path that an OAT file was compiled against. Each is looked for and
/// unpacked when code first leads into it, or past it.
pub(super) struct BootJars {
    oat_path: PathBuf,
    own_list: Option<String>,
    jars: OnceLock<Vec<Jar>>,
}

struct Jar {
    location: String,
    /// `None` if it is not at hand.
    opened: OnceLock<Option<OpenJar>>,
}

struct OpenJar {
    bytes: Input,
    /// One for each of its DEX files.
    unpacked: Vec<OnceLock<Option<Unpacked>>>,
}

#[derive(Clone)]
struct Unpacked {
    holder: Vec<u8>,
    header: usize,
}

impl BootJars {
    pub(super) fn of(subject: &Subject<'_>) -> Self {
        let own_list = boot_class_path(subject.app.oat());
        Self { oat_path: subject.files.path.clone(), own_list, jars: OnceLock::new() }
    }

    /// A symbolizer for `subject` that knows these JARs.
    pub(super) fn symbolizer<'s>(&'s self, subject: &'s Subject<'s>) -> Symbolizer<'s> {
        Symbolizer::new(&subject.app).with_boot_class_path(|index| self.dex(index))
    }

    /// The DEX at this position among those of all the JARs. After one that is not at hand, the
    /// positions are unknown.
    fn dex(&self, mut index: usize) -> Option<Dex<'_>> {
        for jar in self.jars.get_or_init(|| self.list()) {
            let opened = jar.opened.get_or_init(|| self.open(&jar.location)).as_ref()?;
            let Some(unpacked) = opened.unpacked.get(index) else {
                index -= opened.unpacked.len();
                continue;
            };
            let unpack = || {
                let archive = Archive::parse(&opened.bytes).ok()?;
                let entry = archive.dex_files().get(index)?;
                Some(Unpacked { holder: archive.read(entry).ok()?, header: entry.offset() })
            };
            let Unpacked { holder, header } = unpacked.get_or_init(unpack).as_ref()?;
            return Dex::parse_at(holder, *header).ok();
        }
        None
    }

    fn list(&self) -> Vec<Jar> {
        let list = self.own_list.clone().or_else(|| longest_list_beside(&self.oat_path));
        let jar = |location: &str| Jar { location: location.to_owned(), opened: OnceLock::new() };
        list.unwrap_or_default().split_terminator(':').map(jar).collect()
    }

    fn open(&self, location: &str) -> Option<OpenJar> {
        let in_apex = companions::in_apex(folder_of(&self.oat_path), location);
        let bytes = match in_apex.files.into_iter().next() {
            Some((_, bytes)) => bytes,
            None => {
                // The search also offers the archive of the OAT file itself.
                let has_name = |path: &PathBuf| path.file_name() == Path::new(location).file_name();
                let path =
                    companions::archives(&self.oat_path, location).into_iter().find(has_name)?;
                Input::open_raw(&path).ok()?
            }
        };
        let count = Archive::parse(&bytes).ok()?.dex_files().len();
        (count > 0).then(|| OpenJar { bytes, unpacked: vec![OnceLock::new(); count] })
    }
}

fn boot_class_path(oat: &Oat<'_>) -> Option<String> {
    oat.key("bootclasspath").map(|list| print::lossy(list).into_owned())
}

/// Of the files of a boot image, only the first has keys. An image that extends another lists the
/// other's JARs before its own, so the longest list serves for all.
fn longest_list_beside(boot_file: &Path) -> Option<String> {
    let mut lists = Vec::new();
    for entry in folder_of(boot_file).read_dir().ok()?.flatten() {
        let path = entry.path();
        if unpacked_name(&path).extension().is_some_and(|extension| extension == "oat")
            && let Ok(input) = Input::open(&path)
            && let Ok(oat) = Oat::parse(&input)
        {
            lists.extend(boot_class_path(&oat));
        }
    }
    lists.into_iter().max_by_key(String::len)
}

/// Whether the user can name a missing file with a flag.
#[derive(Clone, Copy)]
pub(super) enum Advice {
    Flags,
    Root,
}

/// If a DEX of `subject` is not at hand, says what is shown instead, and what would help.
pub(super) fn warn_of_missing_dex(
    subject: &Subject<'_>,
    symbolizer: &Symbolizer<'_>,
    advice: Advice,
) {
    let Some(index) = (0..subject.app.dex_count()).find(|&index| subject.lacks_dex(index)) else {
        return;
    };
    let loss = match symbolizer.has_stored_names() {
        true => "names are the file's own symbols, without signatures or source lines",
        false => "ids stand in for names",
    };
    let hint = subject.missing_dex_hint(index);
    let hint = match (advice, hint.rsplit_once("; name ")) {
        (Advice::Root, Some((cause, _flag))) => format!("{cause}; put the right one into the tree"),
        _ => hint,
    };
    print::warning_about(&subject.files.path, &format!("{loss}: {hint}"));
}
