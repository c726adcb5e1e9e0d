//! Room for the tables of a boot file of Android 5.0, whose image points at the GC maps behind them.

use std::collections::HashSet;

use oattool_reader::image::Image;
use oattool_reader::{App, Oat};

use crate::edit::Model;
use crate::error::ErrorKind;

/// Lets the GC maps of a boot file move, if the tables before them have grown or shrunk and `app` has the image
/// that points at them. Call it after the last edit. It does nothing for a file of any version but 039.
///
/// The edited file is then of no use without its new image; see [`Update::is_required`](super::Update::is_required).
pub fn make_room(model: &mut Model<'_>, app: &App<'_>) {
    let has_pinned_maps = model.blueprint.boot.is_some_and(|boot| boot.maps.is_some());
    if has_pinned_maps
        && let Some(image) = app.image()
        && match model.emit() {
            Err(error) => error.kind() == ErrorKind::NoRoom,
            // They move back too, so that undoing an edit gives the bytes from before it.
            Ok(_) => {
                model.blueprint.is_edited()
                    && Image::parse(image).and_then(|it| it.check(app.oat())).is_ok()
            }
        }
        && let Some(boot) = &mut model.blueprint.edit().boot
    {
        boot.maps = None;
    }
}

/// Whether an entry of `new` has a GC map where `old` had none.
pub(super) fn have_maps_moved(old: &Oat<'_>, new: &Oat<'_>) -> bool {
    let before: HashSet<u32> =
        old.entries().filter_map(|(_, entry)| entry.gc_map_offset()).collect();
    new.entries().filter_map(|(_, entry)| entry.gc_map_offset()).any(|map| !before.contains(&map))
}
