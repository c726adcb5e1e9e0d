//! Choosing, out of the files at hand, those that a file was compiled against.

use oattool_dex::deodex::Library;

use super::file::{ClassFile, Contents, Kind, OatFacts};
use super::names::{self, BOOT_JARS, CORE_JARS};
use super::requirement::{Boot, Dependency, Requirement};
use crate::base::file_name::FileName;
use crate::base::{Error, ErrorKind};
use crate::format::Isa;

/// A boot class path, and how it came about.
#[derive(Default)]
pub(super) struct Picked {
    pub(super) boot: Vec<Library>,
    /// One for each file that looked like a part of it and is not used.
    pub(super) rejections: Vec<Error>,
    /// The file names of its parts that are not at hand.
    pub(super) absent: Vec<String>,
    /// Nothing shows that `boot` is of the right build.
    pub(super) is_unchecked: bool,
    /// The SHA-1s of DEX files that are known to be of another build.
    foreign: Vec<[u8; 20]>,
}

impl Picked {
    pub(super) fn of(requirement: &Requirement, files: &[ClassFile]) -> Self {
        let is_candidate = |file: &&ClassFile| file.is_eager || requirement.may_need(file.name());
        let mut files: Vec<_> = files.iter().filter(is_candidate).collect();
        // A JAR must be unpacked, so it is the last resort.
        files.sort_by_key(|file| {
            (!file.is_eager, FileName::of(file.name()).has_extension(&["jar"]))
        });
        let mut picked = Self::default();
        match requirement.boot {
            Boot::Dependencies(ref list) => {
                list.iter().for_each(|dependency| picked.add_dependency(dependency, &files));
            }
            Boot::Oat { isa, checksum } => picked.add_boot_file(requirement, isa, checksum, &files),
            Boot::Any { isa } => {
                for contents in files.iter().filter_map(|file| file.contents().ok()) {
                    if boot_facts(contents).is_none_or(|facts| facts.isa == isa) {
                        picked.boot.extend(contents.libraries());
                    }
                }
            }
            Boot::Itself => {}
        }
        picked
    }

    /// Dalvik compares SHA-1s. An ODEX and the JAR that it was made from have the same.
    fn add_dependency(&mut self, wanted: &Dependency, files: &[&ClassFile]) {
        let earlier = self.rejections.len();
        for file in files {
            let has_its_name = FileName::of(file.name()).stem() == wanted.stem;
            if !has_its_name && !file.is_eager {
                continue;
            }
            let Some(contents) = self.open(file) else { continue };
            if let Some(found) = contents.members.iter().find(|it| it.signature == wanted.signature)
            {
                self.rejections.truncate(earlier);
                return self.boot.push(found.library.clone());
            } else if has_its_name && !contents.members.is_empty() {
                self.reject(file, contents, "its SHA-1 is not the one that the ODEX lists");
            }
        }
        self.absent.push(format!("{}.odex", wanted.stem));
    }

    /// ART compares the checksum of the boot file.
    fn add_boot_file(&mut self, of: &Requirement, isa: Isa, checksum: u32, files: &[&ClassFile]) {
        let mut of_other_isa = None;
        for file in files.iter().filter(|file| file.is_eager || is_boot_oat(file)) {
            let Some(contents) = self.open(file) else { continue };
            let Some(facts) = boot_facts(contents) else { continue };
            if facts.runtime != Some(of.runtime) {
                self.reject(file, contents, "it is of another Android release");
            } else if facts.isa != isa {
                of_other_isa.get_or_insert(contents);
            } else if facts.boot_checksum == checksum {
                return self.boot.extend(contents.libraries());
            } else {
                let found = facts.boot_checksum;
                let why = format!("its checksum is {found:08x}, and the app needs {checksum:08x}");
                self.reject(file, contents, &why);
            }
        }
        self.absent.push("boot.oat".to_owned());
        // Both instruction sets have the same classes, but each has its own checksum.
        match of_other_isa.filter(|contents| !self.is_foreign(contents)) {
            Some(contents) => self.boot.extend(contents.libraries()),
            None => self.add_boot_jars(files),
        }
        self.is_unchecked = true;
    }

    /// Files that were named come first, then the JARs that are usually in the boot file.
    fn add_boot_jars(&mut self, files: &[&ClassFile]) {
        let mut jars: Vec<_> = files.iter().filter(|file| !is_boot_oat(file)).collect();
        jars.sort_by_key(|file| {
            let stem = FileName::of(file.name()).stem();
            (!file.is_eager, BOOT_JARS.iter().position(|&jar| jar == stem))
        });
        for contents in jars.iter().filter_map(|file| file.contents().ok()) {
            if matches!(contents.kind, Kind::Plain) && !self.is_foreign(contents) {
                self.boot.extend(contents.libraries());
            }
        }
    }

    /// The other libraries among `files`, but for those that are known not to fit.
    pub(super) fn shared(&self, requirement: &Requirement, files: &[ClassFile]) -> Vec<Library> {
        let mut shared = Vec::new();
        // No vtable can be laid out without `Object`, so they would be read for little.
        for file in files.iter().filter(|_| !self.boot.is_empty()) {
            let name = FileName::of(file.name());
            let is_candidate = names::is_library(name) && !requirement.may_need(file.name());
            if (file.is_eager || is_candidate)
                && !CORE_JARS.contains(&name.stem())
                && let Ok(contents) = file.contents()
                && self.may_be_shared(requirement, contents)
            {
                shared.extend(contents.libraries());
            }
        }
        shared
    }

    fn may_be_shared(&self, requirement: &Requirement, contents: &Contents) -> bool {
        match (&contents.kind, &requirement.boot) {
            (_, Boot::Any { .. } | Boot::Itself) => false,
            // A JAR is likely to be of the build of the files around it.
            (Kind::Plain, _) => self.foreign.is_empty(),
            (Kind::Oat(facts), &Boot::Oat { checksum, .. }) => {
                !facts.is_boot && facts.boot_checksum == checksum
            }
            (Kind::Dalvik(theirs), Boot::Dependencies(ours)) => {
                let agree = theirs.iter().zip(ours).all(|(a, b)| a.signature == b.signature);
                agree && !self.is_foreign(contents)
            }
            _ => false,
        }
    }

    fn open<'f>(&mut self, file: &'f ClassFile) -> Option<&'f Contents> {
        file.contents().map_err(|error| self.rejections.push(error.within(file.name()))).ok()
    }

    fn reject(&mut self, file: &ClassFile, contents: &Contents, why: &str) {
        let message = format_args!("{} is of another build: {why}", file.name());
        self.rejections.push(Error::new(ErrorKind::Mismatch, message));
        self.foreign.extend(contents.members.iter().map(|member| member.signature));
    }

    fn is_foreign(&self, contents: &Contents) -> bool {
        contents.members.iter().any(|member| self.foreign.contains(&member.signature))
    }
}

fn is_boot_oat(file: &ClassFile) -> bool {
    names::is_boot_oat(FileName::of(file.name()))
}

fn boot_facts(contents: &Contents) -> Option<OatFacts> {
    match contents.kind {
        Kind::Oat(facts) if facts.is_boot => Some(facts),
        _ => None,
    }
}
