//! Which file of a firmware tree a frame means, and never another one.
//!
//! A name proves little. Every installed app's file is called `base.odex`, and a device compiles a
//! `boot.oat` of its own after an update. On the other hand, the folders of a dump need not be the
//! device's: its root may stand for `/` or for one partition, and an APEX has several names.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

use super::frame::LogFrame;
use crate::base::Result;
use crate::base::error::bail;
use crate::base::file_name::FileName;
use crate::format::Isa;
use crate::oat::Oat;

/// Within each group, two different names are never the same folder.
const DISTINCT_FOLDERS: [&[&str]; 2] = [
    &["system", "system_ext", "product", "vendor", "odm", "oem"],
    &["app", "priv-app", "framework", "javalib", "dalvik-cache"],
];

/// The files under one folder, by name. It reads none of them itself.
#[derive(Debug)]
pub struct Tree {
    root: PathBuf,
    files: Vec<PathBuf>,
    by_name: HashMap<String, Vec<usize>>,
}

/// What an OAT file says about itself that tells it from others of its name.
#[derive(Clone, Debug, Default)]
pub struct Identity {
    isa: Option<Isa>,
    build_id: Option<Vec<u8>>,
    /// The path on the device of its first APK or JAR.
    location: Option<String>,
}

/// The file that [`Tree::find`] chose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Found {
    index: usize,
    agreement: Agreement,
}

/// Why a file may be the frame's, from the weakest reason to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Agreement {
    /// It lies in the folder of another installation of the same package.
    Package,
    /// It lies in the root itself, so its path agrees as far as it goes.
    Loose,
    /// It was compiled from an APK or JAR in the frame's folder.
    Location,
    Folder,
    BuildId,
}

impl Identity {
    /// That of an OAT file. Any other file has the default one.
    pub fn of(oat: &Oat<'_>) -> Self {
        let location = oat.records().first().map(|record| record.archive_and_entry().0);
        Self {
            isa: Some(oat.isa()),
            build_id: oat.build_id().map(<[u8]>::to_vec),
            location: location.map(|location| String::from_utf8_lossy(location).into_owned()),
        }
    }
}

impl Found {
    /// Its position in [`Tree::files`].
    pub fn index(&self) -> usize {
        self.index
    }

    /// Whether it belongs to another installation of the frame's package, which may be another
    /// version or compiled for another profile.
    pub fn is_other_installation(&self) -> bool {
        self.agreement == Agreement::Package
    }
}

impl Tree {
    /// The tree of these `files`, whose paths count from `root`. The names of the folders in
    /// `root` are evidence too, so it should be absolute.
    pub fn new(root: &Path, files: Vec<PathBuf>) -> Self {
        let mut by_name: HashMap<String, Vec<usize>> = HashMap::new();
        for (index, file) in files.iter().enumerate() {
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            by_name.entry(FileName::of(&name).unpacked().to_owned()).or_default().push(index);
        }
        Self { root: root.to_owned(), files, by_name }
    }

    /// The files, as they were given.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The file that `frame` lies in: the one of its name whose build ID, folder or package agrees
    /// best. `identify` is asked about each file of that name, by its position in [`Tree::files`].
    ///
    /// The error says why there is none, or that there are two.
    pub fn find(
        &self,
        frame: &LogFrame<'_>,
        mut identify: impl FnMut(usize) -> Identity,
    ) -> Result<Found> {
        let name = frame.path().rsplit('/').next().unwrap_or_default();
        let logged = Folders::of(Path::new(frame.path()));
        let namesakes = self.named(name);
        // A copy in dalvik-cache has its source's path for a name. Only a build ID can show that
        // it was not relocated or compiled anew.
        let sources = name.rsplit_once('@').map_or(&[][..], |(_, last)| self.named(last));

        let mut ranked = Vec::new();
        for &index in namesakes.iter().chain(sources) {
            let identity = identify(index);
            let own = Folders::of(&self.root.join(&self.files[index]));
            let agreement = match frame.has_build_id(identity.build_id.as_deref()) {
                Some(true) => Some(Agreement::BuildId),
                _ if sources.contains(&index) => None,
                _ => agreement_of_paths(name, &logged, &own, &self.files[index], &identity),
            };
            if let Some(agreement) = agreement {
                let likeness = (logged.shared_with(&own), logged.isa == own.isa);
                ranked.push(((agreement, likeness), index));
            }
        }
        ranked.sort_by_key(|&(rank, _)| std::cmp::Reverse(rank));

        let show = |index: usize| self.files[index].display();
        match (&ranked[..], namesakes, sources) {
            ([(best, first), (next, second), ..], ..)
                if best == next && best.0 != Agreement::BuildId =>
            {
                bail!(
                    Ambiguous,
                    "it may be {} or {}; name a narrower folder",
                    show(*first),
                    show(*second)
                )
            }
            (&[((agreement, _), index), ..], ..) => Ok(Found { index, agreement }),
            (_, [_, ..], _) if logged.names.is_empty() && frame.build_id().is_none() => {
                bail!(
                    NotFound,
                    "not found: without a folder or a build ID, it may be any file of that name"
                )
            }
            (_, &[first, ..], _) => {
                bail!(NotFound, "not found: {} has that name, but is another file", show(first))
            }
            (_, _, &[first, ..]) => bail!(
                NotFound,
                "not found: the device relocated or compiled this file itself, so {} cannot stand in; pull it from the device",
                show(first)
            ),
            _ => bail!(NotFound, "not found in the tree"),
        }
    }

    fn named(&self, name: &str) -> &[usize] {
        self.by_name.get(name).map_or(&[], Vec::as_slice)
    }
}

/// How far the place of a file called `name` agrees with the `logged` one. `own` are all its
/// folders, and `relative` is its path from the root.
fn agreement_of_paths(
    name: &str,
    logged: &Folders,
    own: &Folders,
    relative: &Path,
    identity: &Identity,
) -> Option<Agreement> {
    let home = logged.home()?;
    let isas = logged.isa.zip(identity.isa.or(own.isa));
    if isas.is_some_and(|(logged, own)| logged != own) || logged.excludes(own) {
        return None;
    }
    let compiled_in = identity.location.as_ref().map(|location| Folders::of(Path::new(location)));
    // What an app or the device writes has a name that many files share, unless it spells a path.
    let is_writable = matches!(logged.names[0].as_str(), "data" | "mnt");
    let is_common_name = is_writable && !name.contains('@') || name.starts_with("base.");
    // Below /data/data, two apps' folders differ only in the package's name, which is further up.
    let package = logged.package();
    let has_package =
        package.is_none_or(|package| own.names.iter().any(|own| package_of(own) == package));

    if own.home() == Some(home) && has_package {
        Some(Agreement::Folder)
    } else if compiled_in.is_some_and(|folders| folders.names == logged.names) {
        Some(Agreement::Location)
    } else if Folders::of(relative).names.is_empty() && !is_common_name {
        Some(Agreement::Loose)
    } else if package.is_some()
        && package == own.home().map(package_of)
        && package == Some(package_of(home))
    {
        Some(Agreement::Package)
    } else {
        None
    }
}

/// The folders that a file lies in.
struct Folders {
    /// From the outermost, without the `oat/arm64` that ART adds.
    names: Vec<String>,
    isa: Option<Isa>,
}

impl Folders {
    fn of(file: &Path) -> Self {
        let normal = |part: Component<'_>| match part {
            Component::Normal(name) => Some(Cow::into_owned(name.to_string_lossy())),
            _ => None,
        };
        let mut names: Vec<String> = file.components().filter_map(normal).collect();
        names.pop();
        let isa = names.last().and_then(|name| name.parse().ok());
        if isa.is_some() {
            names.pop();
            names.pop_if(|name| name == "oat");
        }
        Self { names, isa }
    }

    /// The folder that says whose file it is, such as `framework` or the package's.
    fn home(&self) -> Option<&str> {
        self.names.last().map(String::as_str)
    }

    /// The package, for a file of an installed app: the first name below /data with a dot in it.
    fn package(&self) -> Option<&str> {
        let (first, rest) = self.names.split_first()?;
        let is_an_apps = matches!(first.as_str(), "data" | "mnt") && !rest.contains(&"misc".into());
        rest.iter().find(|name| is_an_apps && name.contains('.')).map(|name| package_of(name))
    }

    /// How many folders are the same, from the innermost.
    fn shared_with(&self, other: &Self) -> usize {
        self.names.iter().rev().zip(other.names.iter().rev()).take_while(|(a, b)| a == b).count()
    }

    /// Whether the paths part at folders that are known to be different ones.
    fn excludes(&self, other: &Self) -> bool {
        let mut pairs = self.names.iter().rev().zip(other.names.iter().rev());
        pairs.find(|(a, b)| a != b).is_some_and(|(a, b)| {
            let has_both = |group: &&[&str]| group.contains(&&**a) && group.contains(&&**b);
            DISTINCT_FOLDERS.iter().any(has_both)
        })
    }
}

/// An app's folder is its package's name, a hyphen, and something new for each installation.
fn package_of(folder: &str) -> &str {
    folder.split_once('-').map_or(folder, |(package, _)| package)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Which of `files` the frame with this `rest` of its line gets. The last has build ID `ab`.
    fn choice(rest: &str, files: &[&str]) -> Option<usize> {
        let tree = Tree::new(Path::new("/home/dump"), files.iter().map(PathBuf::from).collect());
        let line = format!("#00 pc 10 {rest}");
        let identify = |index: usize| Identity {
            build_id: Some(vec![if index + 1 == files.len() { 0xab } else { 0 }]),
            ..Identity::default()
        };
        tree.find(&LogFrame::parse(&line).unwrap(), identify).ok().map(|found| found.index())
    }

    #[test]
    fn the_root_may_stand_for_any_folder_above_the_file() {
        for file in
            ["system/system/framework/arm/boot.oat", "framework/arm/boot.oat.xz", "boot.oat"]
        {
            assert_eq!(choice("/system/framework/arm/boot.oat", &[file]), Some(0), "{file}");
        }
        let in_apex = ["system/apex/com.android.art.release/javalib/arm/boot.oat"];
        assert_eq!(choice("/apex/com.android.art/javalib/arm/boot.oat", &in_apex), Some(0));
    }

    #[test]
    fn a_namesake_is_never_taken() {
        for (logged, file) in [
            ("/system/framework/arm64/boot.oat", "system/framework/arm/boot.oat"),
            (
                "/data/misc/apexdata/com.android.art/dalvik-cache/arm/boot.oat",
                "framework/arm/boot.oat",
            ),
            ("/data/misc/apexdata/com.android.art/dalvik-cache/arm/boot.oat", "boot.oat"),
            (
                "/system/framework/arm/boot.oat",
                "apexdata/com.android.art/dalvik-cache/arm/boot.oat",
            ),
            ("/data/dalvik-cache/arm/system@framework@boot.oat", "system/framework/arm/boot.oat"),
            ("/data/app/com.two-1/oat/arm/base.odex", "data/app/com.one-1/oat/arm/base.odex"),
            ("/data/app/com.two-1/oat/arm/base.odex", "base.odex"),
            ("/data/data/com.two/files/oat/arm/a.odex", "data/data/com.one/files/oat/arm/a.odex"),
            ("/product/app/A/oat/arm/A.odex", "system/app/A/oat/arm/A.odex"),
            ("boot.oat", "system/framework/arm/boot.oat"),
        ] {
            assert_eq!(choice(logged, &[file]), None, "{logged} {file}");
        }
    }

    #[test]
    fn the_same_installation_comes_before_another() {
        let files = ["com.one-1/oat/arm/base.odex", "com.one-2/oat/arm/base.odex"];
        assert_eq!(choice("/data/app/com.one-2/oat/arm/base.odex", &files), Some(1));
        assert_eq!(choice("/data/app/~~a==/com.one-b-c==/oat/arm/base.odex", &files[..1]), Some(0));
        assert_eq!(choice("/data/app/com.one-3/oat/arm/base.odex", &files), None);
    }

    #[test]
    fn a_build_id_settles_it() {
        let files = ["a/system/framework/arm/boot.oat", "b/system/framework/arm/boot.oat"];
        assert_eq!(choice("/system/framework/arm/boot.oat", &files), None);
        for logged in ["/system/framework/arm/boot.oat", "boot.oat", "/data/x/system@boot.oat"] {
            assert_eq!(choice(&format!("{logged} (BuildId: AB)"), &files), Some(1), "{logged}");
        }
        assert_eq!(choice("boot.oat (BuildId: cd)", &files), None);
    }
}
