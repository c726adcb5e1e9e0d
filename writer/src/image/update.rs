//! Whether an image can follow an edit, and what the user must know either way.

use oattool_dex::Dex;
use oattool_reader::image::Image;
use oattool_reader::image::internal::{Callers, OatExtent, layout_for_oat, stored_image};
use oattool_reader::{App, ClassId, MethodId, Oat, Vdex};

use super::pack::{OwnChecksum, pack};
use super::relink::relink;
use super::room::have_maps_moved;
use crate::emit::Output;
use crate::error::{Error, ErrorKind, Result, bail};
use crate::warning::{WarningKind, Warnings};

const BYTECODE_OF_BOOT_FILE: &str = "code compiled against this boot file may have inlined the old method, and \
    up to Android 7 may call the old code of a cleared one directly; to be sure, search the firmware for \
    its callers, and clear those too";

/// What an edit of an OAT file means for its image.
#[derive(Clone, Default)]
pub struct Update {
    image: Option<Vec<u8>>,
    obstacle: Option<Error>,
    is_required: bool,
    warnings: Warnings,
}

impl Update {
    /// The image for the edited file. It has the bytes of the old one if nothing in it had to change.
    /// `None` if the app has no image, or if there is an [obstacle](Update::obstacle).
    pub fn image(&self) -> Option<&[u8]> {
        self.image.as_deref()
    }

    /// Why the app's image cannot be kept true.
    pub fn obstacle(&self) -> Option<&Error> {
        self.obstacle.as_ref()
    }

    /// Whether ART would crash on the edited file with the old image, as after [`make_room`](super::make_room).
    /// The file must then be written with the new image, or not at all.
    pub fn is_required(&self) -> bool {
        self.is_required
    }

    /// What the edit does not reach: the image, a class in it, or code that was compiled against a boot file.
    pub fn warnings(&self) -> &[String] {
        self.warnings.messages()
    }

    /// The same, each with its kind.
    pub fn typed_warnings(&self) -> impl Iterator<Item = (WarningKind, &str)> {
        self.warnings.iter()
    }
}

impl std::fmt::Debug for Update {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Update")
            .field("image_size", &self.image.as_ref().map(Vec::len))
            .field("obstacle", &self.obstacle)
            .field("is_required", &self.is_required)
            .field("warnings", &self.warnings)
            .finish()
    }
}

/// Brings the image of `app` in line with `output`, which is what the edits made of that app.
///
/// It is worth calling for a boot file whose image is not at hand, too, for the warnings.
///
/// `first_boot_image` is `boot.art`. It is read only if a method needs a stub, and no other method of
/// the image shows where those are.
pub fn update(app: &App<'_>, output: &Output<'_>, first_boot_image: Option<&[u8]>) -> Update {
    let mut update = Update::default();
    if app.image_companion().is_none() && !app.oat().is_boot() {
        return update;
    }
    let bytes = output.oat().to_vec();
    // Only a forced edit gives a file that cannot be read.
    let new = Oat::parse(&bytes).map_err(Error::from);
    if let Some(companion) = app.image_companion() {
        let followed = match companion.refusal() {
            Some(refusal) => Err(refusal.clone().into()),
            None => new
                .as_ref()
                .map_err(Error::clone)
                .and_then(|new| follow(app, new, output, first_boot_image)),
        };
        match followed {
            Ok(followed) => update = followed,
            Err(obstacle) => update.obstacle = Some(obstacle),
        }
    }
    let is_changed = output.is_vdex_changed() || bytes != app.oat().bytes();
    match &new {
        Ok(new) if app.oat().is_boot() => {
            update.is_required = have_maps_moved(app.oat(), new);
            update.warn_about_boot_file(app, new, output);
        }
        // One that did not fit before is worth a word too: an earlier run may have been interrupted.
        _ if update
            .obstacle
            .as_ref()
            .is_some_and(|it| is_changed || it.kind() != ErrorKind::UnknownVersion) =>
        {
            update.warn_left_behind(
                app,
                WarningKind::StaleImage,
                "was made for the unedited file; delete it, and the app starts without it",
            )
        }
        _ => {}
    }
    update
}

fn follow(
    app: &App<'_>,
    new: &Oat<'_>,
    output: &Output<'_>,
    first_boot_image: Option<&[u8]>,
) -> Result<Update> {
    let (old, image) = (app.oat(), Image::parse(app.image().unwrap_or_default())?);
    require_same_dex_files(app, new, output)?;
    let extent = OatExtent::of(new);
    let has_moved = old.text_range().start != new.text_range().start
        || old.data_offset() != new.data_offset()
        || OatExtent::of(old).size != extent.size;
    if old.is_boot() && has_moved {
        bail!(Unsupported, "a boot file has moved or grown, but the others have not made room");
    }
    let moved = &output.bytecode.moved;
    let relinked = match (relink(stored_image(&image), old, new, None, moved), first_boot_image) {
        (Err(error), Some(first)) if error.kind() == ErrorKind::MissingCompanion => relink(
            stored_image(&image),
            old,
            new,
            Some(stored_image(&Image::parse(first)?)),
            moved,
        )?,
        (relinked, _) => relinked?,
    };

    // Every app and every later boot image holds a copy of a boot image's checksum.
    let own_checksum = if old.is_boot() { OwnChecksum::Stays } else { OwnChecksum::Follows };
    let file =
        pack(stored_image(&image), &relinked.contents, extent.page_size as usize, own_checksum);
    let mut warnings = Warnings::default();
    if let Some(classes) = name_classes(&relinked.stuck_classes) {
        warnings.add(WarningKind::StaleImage, format!(
            "{} keeps the old status of {classes}, and ART goes by that: a class in an image cannot \
             be unloaded or put in error, nor its initialization be done or undone",
            image_name(app)
        ));
    }
    if let Some(classes) = name_classes(&relinked.unverified_classes).filter(|_| old.is_boot()) {
        warnings.add(
            WarningKind::Crash,
            format!(
                "ART will verify {classes} of the boot image again, and may not start if that fails"
            ),
        );
    }
    Ok(Update { image: Some(file), warnings, ..Update::default() })
}

/// The classes of an image were loaded from its DEX files, and it finds those again by location.
fn require_same_dex_files(app: &App<'_>, new: &Oat<'_>, output: &Output<'_>) -> Result<()> {
    let old = app.oat();
    let changed_vdex = output.vdex().filter(|_| output.is_vdex_changed()).map(|vdex| vdex.to_vec());
    let changed_vdex = changed_vdex.as_deref().map(Vdex::parse).transpose()?;
    if old.records().len() != new.records().len() {
        bail!(Unsupported, "the number of DEX files has changed");
    }
    for (index, (before, after)) in old.records().iter().zip(new.records()).enumerate() {
        if before.location() != after.location() {
            bail!(Unsupported, "it holds the old location of DEX {index}");
        }
        let is_same = if before.dex_offset().is_none() || output.bytecode.keeps_classes {
            // If it is in the APK, another checksum means that ART will be given another DEX.
            before.checksum() == after.checksum()
        } else {
            let new_dex = new.dex(index, changed_vdex.as_ref().or(app.vdex()))?;
            old.dex(index, app.vdex())?.as_ref().map(Dex::bytes) == new_dex.as_ref().map(Dex::bytes)
        };
        if !is_same {
            bail!(Unsupported, "it holds the classes of the old DEX {index}");
        }
    }
    Ok(())
}

fn name_classes(classes: &[ClassId]) -> Option<String> {
    match classes {
        [] => None,
        [only] => Some(format!("class {only}")),
        [first, others @ ..] => Some(format!("class {first} and {} more", others.len())),
    }
}

fn image_name<'a>(app: &'a App<'_>) -> &'a str {
    app.image_companion().map_or("its image", |companion| companion.name())
}

impl Update {
    fn warn_about_boot_file(&mut self, app: &App<'_>, new: &Oat<'_>, output: &Output<'_>) {
        let old = app.oat();
        let is_code_edited = output.bytecode.has_stubs || !code_places(old).eq(code_places(new));
        let has_new_checksum = old.checksum() != new.checksum();
        if self.image.is_some() {
            // From Android 10, apps hold the image's own checksum instead.
            if has_new_checksum && old.boot_oat_checksum().is_some() {
                self.warnings.add(
                    WarningKind::BootChecksum,
                    "every app holds the old checksum of this boot file, and ART will refuse them; \
                     keep the checksum, or compile them again",
                );
            }
        } else if has_new_checksum {
            self.warn_left_behind(
                app,
                WarningKind::BootChecksum,
                "and every app hold the old checksum of this boot file, and ART will refuse them; \
                 keep the checksum, or compile them again",
            );
        } else if is_code_edited || !statuses(old).eq(statuses(new)) {
            self.warn_left_behind(
                app,
                WarningKind::StaleImage,
                "holds the entry points and status of its own classes, which this edit does not \
                 reach; for those, compile the image again",
            );
        } else if self.obstacle.is_some() {
            self.warn_left_behind(
                app,
                WarningKind::StaleImage,
                "was left as it is, and may not fit the edited file",
            );
        }
        if output.bytecode.keeps_classes {
            self.warnings.add(WarningKind::Callers, BYTECODE_OF_BOOT_FILE);
        } else if is_code_edited {
            let how = match layout_for_oat(old).callers {
                Callers::Call => "may call the old code directly",
                Callers::CallOrInline => "may call the old code directly, or have inlined it",
                Callers::Inline => "may have inlined the old method, or copied its entry point",
            };
            self.warnings.add(WarningKind::Callers, format!(
                "code compiled against this boot file, its own included, {how}; the edit does not \
                 reach those calls"
            ));
        }
    }

    /// Says what is now `wrong` with the image, and why it could not follow.
    fn warn_left_behind(&mut self, app: &App<'_>, kind: WarningKind, wrong: &str) {
        let name = image_name(app);
        self.warnings.add(
            kind,
            match &self.obstacle {
                Some(obstacle) => format!("{name} {wrong} (it cannot be updated: {obstacle})"),
                None => format!("{name} {wrong}"),
            },
        );
    }
}

/// Each compiled method, and where in .text its code is.
fn code_places(oat: &Oat<'_>) -> impl Iterator<Item = (MethodId, u32)> {
    let text = oat.executable_offset();
    oat.entries().map(move |(id, entry)| (id, entry.code_offset().wrapping_sub(text)))
}

fn statuses(oat: &Oat<'_>) -> impl Iterator<Item = i16> {
    oat.classes().map(|(_, class)| class.status().value())
}
