//! The type [`OwnedApp`], and opening one.

use std::fmt;
use std::path::Path;

use oattool_dex::RestoreOptions;
use oattool_reader::App;
use oattool_reader::app::Symbolizer;
use oattool_writer::{Checks, Model, WarningKind};

use super::boot_jars::BootJars;
use super::parts::{Parts, Search};
use crate::class_path::RestoredDex;
use crate::files::Input;
use crate::firmware::{Firmware, Named};
use crate::places::companions::Found;
use crate::report::{Context, Error, Result, Warning};

self_cell::self_cell!(
    pub(super) struct Cell {
        owner: Box<Parts>,
        #[covariant]
        dependent: App,
    }
);

/// An OAT file with its VDEX, archives and image. It owns their bytes, so it can be stored, returned
/// and sent to a thread. [`OwnedApp::view`] has its classes, methods and code.
pub struct OwnedApp(pub(super) Cell);

/// # Apps
impl Firmware {
    /// The OAT file at `path`, with all its companions that are at hand.
    pub fn app(&self, path: impl AsRef<Path>) -> Result<OwnedApp> {
        self.app_of(self.input(path)?, Search::Everything)
    }

    /// The OAT file in `input`, with the companions that `search` finds.
    pub fn app_of(&self, input: Input, search: Search) -> Result<OwnedApp> {
        let path = input.path().to_owned();
        self.app_with(input, search, self.named().clone()).about(&path)
    }

    pub(crate) fn app_with(&self, input: Input, search: Search, named: Named) -> Result<OwnedApp> {
        let parts = Box::new(Parts::new(self, input, search, named));
        Ok(OwnedApp(Cell::try_new(parts, |parts| parts.join())?))
    }
}

impl OwnedApp {
    /// Its files as one checked view.
    pub fn view(&self) -> &App<'_> {
        self.0.borrow_dependent()
    }

    /// The OAT file as it was read.
    pub fn input(&self) -> &Input {
        &self.parts().input
    }

    /// Where the OAT file is.
    pub fn path(&self) -> &Path {
        self.input().path()
    }

    /// Where its VDEX was found, whether or not that is the right one.
    pub fn vdex_path(&self) -> Option<&Path> {
        self.vdex().and_then(Found::file).map(Input::path)
    }

    /// What is odd about its files.
    pub fn warnings(&self) -> Vec<Warning> {
        let mut warnings = Vec::new();
        if let Some(Err(error)) = self.parts().vdex.get() {
            warnings.push(Warning::new(WarningKind::Damaged, error));
        }
        let (version, layout) = (self.view().oat().version(), self.view().oat().layout_version());
        if version != layout {
            let message = format!(
                "version {version:03} is read with the layout of {layout:03}; every check holds"
            );
            warnings.push(Warning::new(WarningKind::Layout, message));
        }
        warnings
    }

    /// Fails if it has a VDEX that is damaged or another file's.
    pub fn check_vdex(&self) -> Result<()> {
        Ok(self.view().vdex_companion().map_or(Ok(()), |vdex| vdex.check())?)
    }

    /// A model of it, to edit and then to give to [`OwnedApp::save`]. It refuses a damaged file, as
    /// [`Model::from_app`] does.
    pub fn edit(&self) -> Result<Model<'_>> {
        Model::from_app(self.view(), Checks::Enforce).about(self.path())
    }

    /// Names its addresses, also where methods of the boot class path were inlined.
    pub fn symbolizer(&self) -> Symbolizer<'_> {
        let find = || BootJars::of(self.firmware().files(), self.path(), self.view().oat());
        let jars = self.parts().boot_jars.get_or_init(find);
        Symbolizer::new(self.view()).with_boot_class_path(|index| jars.dex(index))
    }

    /// Stored DEX `index` without quickening, with the help of the boot class path if that is needed.
    pub fn restore(&self, index: usize, options: RestoreOptions) -> Result<RestoredDex<'_>> {
        let class_paths = self.firmware().class_paths();
        Ok(class_paths.restore(self.path(), &self.view().extraction()?, index, options)?)
    }

    /// What its release of ART demands.
    pub(crate) fn rules(&self) -> &'static oattool_reader::internal::rules::Rules {
        oattool_reader::internal::structure(self.view().oat()).layout().rules
    }

    pub(super) fn parts(&self) -> &Parts {
        self.0.borrow_owner()
    }

    pub(crate) fn firmware(&self) -> &Firmware {
        &self.parts().firmware
    }

    pub(super) fn vdex(&self) -> Option<&Found> {
        self.parts().vdex.get()?.as_ref().ok()
    }

    /// What the search for its image found, or why that cannot be read.
    pub(crate) fn image(&self) -> Option<std::result::Result<&Found, &Error>> {
        self.parts().image.get().map(Result::as_ref)
    }

    pub(crate) fn has_looked_for_image(&self) -> bool {
        matches!(self.parts().search, Search::DexFilesAndImage | Search::Everything)
    }

    /// The paths of all the files that it was made of. The OAT file's is the first.
    pub(crate) fn input_paths(&self) -> Vec<&Path> {
        let parts = self.parts();
        let image = self.image().and_then(|image| image.ok()?.file());
        let named_archive = parts.named_archive.get().and_then(|archive| archive.as_ref().ok());
        let archives = parts.archives.get().into_iter().flat_map(|found| found.inputs.values());
        let inputs = [self.input()].into_iter().chain(image).chain(named_archive).chain(archives);
        inputs.map(Input::path).chain(self.vdex_path()).collect()
    }
}

impl fmt::Debug for OwnedApp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OwnedApp").field(&self.path()).finish()
    }
}
