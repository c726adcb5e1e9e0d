//! Finding a profile, and setting it beside the file that was compiled with it.

use std::path::{Path, PathBuf};

use oattool_reader::{FileKind, Profile};
use oattool_rom::inside;
use oattool_writer::WarningKind;
use serde::Serialize;

use crate::app::OwnedApp;
use crate::firmware::Firmware;
use crate::places::{Claim, archives};
use crate::report::{Context, Result, Warning, bail};

/// Where a .dm file and an APK keep theirs.
const ENTRIES: [&str; 2] = ["primary.prof", "assets/dexopt/baseline.prof"];

/// A method that a profile lists.
#[derive(Clone, Debug, Serialize)]
pub struct ProfiledMethod {
    id: String,
    name: String,
    is_compiled: bool,
    profile: Vec<&'static str>,
}

impl ProfiledMethod {
    /// Such as `0:12:3`.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Such as `Lcom/x/Foo;->bar(I)V`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether it has machine code.
    pub fn is_compiled(&self) -> bool {
        self.is_compiled
    }

    /// Why it is listed: `hot`, `startup` or `post-startup`.
    pub fn reasons(&self) -> &[&'static str] {
        &self.profile
    }
}

/// # Profiles
impl Firmware {
    /// The profile that the file at `path` is, or has as a .dm file or an APK.
    pub fn profile(&self, path: impl AsRef<Path>) -> Result<Option<Profile>> {
        let (path, files) = (path.as_ref(), self.files());
        let place = match files.read_start(path, 8).map(|start| FileKind::of(&start)) {
            Ok(FileKind::Profile) => Some(path.to_owned()),
            Ok(FileKind::Zip) => {
                ENTRIES.iter().map(|name| inside(path).join(name)).find(|it| files.is_file(it))
            }
            _ => None,
        };
        place
            .map(|place| Profile::parse(&files.read(&place).about(&place)?).about(&place))
            .transpose()
    }
}

/// # Profiles
impl OwnedApp {
    /// The methods of the profile at `path`, or else of the one that lies with its APK or JAR. Warns of each
    /// DEX of the profile that is none of this file's.
    pub fn profiled_methods(
        &self,
        path: Option<&Path>,
    ) -> Result<(Vec<ProfiledMethod>, Vec<Warning>)> {
        let places = path.map_or_else(|| self.profile_places(), |path| vec![path.to_owned()]);
        let Some(profile) = places
            .iter()
            .find_map(|place| self.firmware().profile(place).transpose())
            .transpose()?
        else {
            match path {
                Some(path) => bail!(NotFound, "{} is no profile, and has none", path.display()),
                None => bail!(NotFound, "no profile lies with its APK or JAR; name one"),
            }
        };
        let (view, mut methods, mut warnings) = (self.view(), Vec::new(), Vec::new());
        for listed in profile.dex_files() {
            let Some(index) =
                view.oat().records().iter().position(|it| it.checksum() == listed.checksum())
            else {
                warnings.push(Warning::new(
                    WarningKind::Disagreement,
                    format!("the profile's {} is no DEX of this file", listed.key()),
                ));
                continue;
            };
            warnings.extend(self.missing_dex(index));
            for class in view.classes(index)? {
                for method in class?.methods() {
                    let method = method?;
                    if let Some((name, hotness)) = method
                        .name()
                        .zip(method.definition().and_then(|it| listed.methods().get(&it.id())))
                    {
                        let (id, is_compiled) = (method.id().to_string(), method.code()?.is_some());
                        methods.push(ProfiledMethod {
                            id,
                            name: name.to_string(),
                            is_compiled,
                            profile: hotness.names().collect(),
                        });
                    }
                }
            }
        }
        Ok((methods, warnings))
    }

    fn profile_places(&self) -> Vec<PathBuf> {
        let found = archives(self.firmware().files(), self.path(), Claim::Only(None));
        let paths = self.firmware().named().archive.as_deref().into_iter().chain(found.placed());
        paths
            .flat_map(|it| {
                [it.with_added_extension("prof"), it.with_extension("dm"), it.to_owned()]
            })
            .collect()
    }
}
