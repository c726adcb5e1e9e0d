//! The names of the classes, methods and strings that compiled code loads from the boot image.

use std::path::PathBuf;
use std::sync::OnceLock;

use foldhash::HashMap;
use oattool_reader::Address;
use oattool_reader::image::{Image, Referent};

use super::owned::OwnedApp;
use super::parts::Search;
use crate::files::Input;
use crate::files::paths::sibling;

self_cell::self_cell!(
    struct Parsed {
        owner: Input,
        #[covariant]
        dependent: Image,
    }
);

/// The boot image of one app. Each of its files is read when code first leads into it.
pub struct BootObjects<'a> {
    app: &'a OwnedApp,
    /// By rising address.
    images: Vec<(Address, PathBuf, OnceLock<Option<Opened>>)>,
}

struct Opened {
    image: Parsed,
    app: Option<OwnedApp>,
    referents: HashMap<Address, Referent>,
}

/// # The boot image
impl OwnedApp {
    /// Names what its code loads from the boot image, if the one that it was compiled against is at hand.
    pub fn boot_objects(&self) -> BootObjects<'_> {
        let (oat, files) = (self.view().oat(), self.firmware().files());
        let loaded = self.firmware().boot_finder().boot_image_for(self.path(), oat);
        let mut images = Vec::new();
        for path in
            loaded.iter().filter(|_| !oat.is_boot()).flat_map(|loaded| loaded.images_for(oat))
        {
            let begin =
                files.open(path).ok().and_then(|file| oattool_reader::internal::image_begin(&file));
            images.extend(begin.map(|begin| (begin, path.clone(), OnceLock::new())));
        }
        images.sort_by_key(|image| image.0);
        BootObjects { app: self, images }
    }
}

impl BootObjects<'_> {
    /// What the slot at `address` of the app's OAT file leads to: `type`, `method` or `string`, and its name
    /// or text.
    pub fn in_slot(&self, address: Address) -> Option<(&'static str, String)> {
        let object =
            self.images.first()?.0 + self.app.view().oat().boot_image_offset(address)?.into();
        self.member_at(object).or_else(|| {
            let (class, text) = self.around(object)?.image.borrow_dependent().as_string(object)?;
            (self.member_at(class)?.1 == "Ljava/lang/String;").then_some(("string", text))
        })
    }

    fn member_at(&self, address: Address) -> Option<(&'static str, String)> {
        let opened = self.around(address)?;
        let view = opened.app.as_ref()?.view();
        match *opened.referents.get(&address)? {
            Referent::Class(id) => Some(("type", view.class(id).ok()?.name()?.to_owned())),
            Referent::Method(id) => Some(("method", view.method(id).ok()?.name()?.to_string())),
            _ => None,
        }
    }

    fn around(&self, address: Address) -> Option<&Opened> {
        let (_, path, opened) = self.images.iter().rfind(|image| image.0 <= address)?;
        let firmware = self.app.firmware();
        let open = || {
            let image =
                Parsed::try_new(firmware.files().open(path).ok()?, |file| Image::parse(file))
                    .ok()?;
            let oat = firmware.files().open(&sibling(path, "oat")).ok();
            let app = oat
                .and_then(|oat| firmware.app_with(oat, Search::DexFiles, Default::default()).ok());
            let referents = app
                .as_ref()
                .and_then(|app| image.borrow_dependent().referents(app.view().oat()).ok());
            Some(Opened { referents: referents.into_iter().flatten().collect(), image, app })
        };
        opened.get_or_init(open).as_ref()
    }
}

impl std::fmt::Debug for BootObjects<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.images.iter().map(|image| &image.1)).finish()
    }
}
