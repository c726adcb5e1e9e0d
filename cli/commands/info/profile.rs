//! What `info` says of a profile.

use std::path::Path;

use oattool_reader::Profile;
use serde_json::{Value, json};

use crate::print::escape;

pub(super) fn fields(profile: &Profile) -> Value {
    let dex_files = profile.dex_files().iter().map(|dex| {
        let hot = dex.methods().values().filter(|it| it.is_hot()).count();
        json!({ "key": dex.key(), "checksum": dex.checksum(), "classes": dex.class_count(), "methods": dex.methods().len(), "hot_methods": hot })
    });
    json!({ "kind": "profile", "version": profile.version(), "dex_files": dex_files.collect::<Vec<_>>() })
}

pub(super) fn text(path: &Path, profile: &Profile) -> String {
    let mut lines = vec![format!("{}: profile {:03}", path.display(), profile.version())];
    for dex in profile.dex_files() {
        let (all, hot) =
            (dex.methods().len(), dex.methods().values().filter(|it| it.is_hot()).count());
        lines.push(format!(
            "  {}: checksum {:08x}, {} classes, {all} methods, {hot} of them hot",
            dex.key(),
            dex.checksum(),
            dex.class_count()
        ));
    }
    lines.iter().map(|line| format!("{}\n", escape(line))).collect()
}
