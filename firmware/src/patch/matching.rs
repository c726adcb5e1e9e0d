//! Which files of a firmware each edit is for.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::PathBuf;

use oattool_reader::{ErrorKind, FileKind, MethodPattern, Names};
use oattool_writer::WarningKind;

use super::edit::Edit;
use super::edit_file::{Edits, Wish};
use crate::app::{OwnedApp, Search};
use crate::firmware::Firmware;
use crate::report::{Error, Progress, Result, Warning, bail, first_few, lossy};

/// The files to patch, each with its edits.
pub(super) struct Matches {
    pub(super) files: Vec<(PathBuf, Vec<Edit>)>,
    pub(super) warnings: Vec<Warning>,
}

/// What one file has of one edit's class.
enum Finding {
    /// At most classes of a like name.
    Absent(Vec<String>),
    /// The class, in the archive at this location; and the edit, if its method is there too.
    Present(String, Result<Edit>),
}

/// Fails unless each edit names one thing, which may be compiled for several instruction sets.
pub(super) fn match_all(
    firmware: &Firmware,
    edits: &Edits,
    progress: &mut (dyn FnMut(usize, usize) -> ControlFlow<()> + Send),
) -> Result<Matches> {
    let classes: Vec<String> = edits.0.iter().map(class_of).collect::<Result<_>>()?;
    let look_at = |input, warnings: &mut Vec<Warning>| {
        let app = firmware.app_of(input, Search::DexFiles)?;
        warnings.extend((0..app.view().dex_count()).find_map(|index| app.missing_dex(index)));
        let names = app.view().names()?;
        let wishes = edits.0.iter().zip(&classes);
        Ok(wishes.map(|(wish, class)| find(&app, &names, wish, class)).collect::<Vec<_>>())
    };
    let report = firmware.for_each_input(&[FileKind::Oat], look_at, |step| match step {
        Progress::Files { done, total } => progress(done, total),
        _ => ControlFlow::Continue(()),
    })?;

    let mut unsearched: Vec<String> = report.warnings().iter().map(Warning::to_string).collect();
    let mut searched = Vec::new();
    for entry in report.entries() {
        match entry.result() {
            Ok(findings) => searched.push((entry.path(), findings)),
            Err(error) => unsearched.push(error.about(entry.path()).to_string()),
        }
    }
    let unsearched = (!unsearched.is_empty())
        .then(|| format!("not searched, and so not edited: {}", first_few(&unsearched, "; ")));
    for (index, (wish, class)) in edits.0.iter().zip(&classes).enumerate() {
        let findings: Vec<_> = searched.iter().map(|(_, findings)| &findings[index]).collect();
        check(wish, class, &findings, unsearched.as_deref())?;
    }

    let mut files = Vec::new();
    for (path, findings) in searched {
        let edits: Vec<Edit> = findings.iter().filter_map(Finding::edit).collect();
        files.extend((!edits.is_empty()).then(|| (path.to_owned(), edits)));
    }
    let warnings =
        Vec::from_iter(unsearched.map(|message| Warning::new(WarningKind::Skipped, message)));
    Ok(Matches { files, warnings })
}

/// The class that a wish is about.
fn class_of(wish: &Wish) -> Result<String> {
    let class = match (&wish.edit, wish.edit.method()) {
        (Edit::ClassStatus(class, _), _) => MethodPattern::parse(&format!("{class}->any")),
        (Edit::CodeOffset(..), _) | (_, None) => {
            bail!(InvalidInput, "only edits of a method or a class by name can find their file")
        }
        (_, Some(method)) => MethodPattern::parse(method),
    };
    match class.class() {
        Some(class) => Ok(class.to_owned()),
        None => bail!(
            InvalidInput,
            "`{}` names no class, and an id holds only for one file",
            wish.edit.method().unwrap_or_default()
        ),
    }
}

fn find(app: &OwnedApp, names: &Names<'_>, wish: &Wish, class: &str) -> Finding {
    let oat = app.view().oat();
    let id = match names.find_class(class) {
        Ok(id) => id,
        Err(error) if error.kind() == ErrorKind::Ambiguous => {
            return Finding::Present(app.path().display().to_string(), Err(error.into()));
        }
        Err(_) => return Finding::Absent(names.classes_like(class)),
    };
    let location = lossy(oat.records()[id.dex() as usize].archive_and_entry().0).into_owned();
    if !wish.is_for(&location) {
        return Finding::Absent(vec![format!("{class} in {location}")]);
    }
    let method = wish.edit.method().map(|method| names.find_method(method)).transpose();
    let edit = method.map_err(Error::from).and_then(|_| wish.edit_for(oat.isa()));
    Finding::Present(location, edit.map_err(|error| error.about(app.path())))
}

fn check(wish: &Wish, class: &str, findings: &[&Finding], unsearched: Option<&str>) -> Result<()> {
    let (mut locations, mut alike) = (BTreeSet::new(), BTreeSet::new());
    for finding in findings {
        match finding {
            Finding::Absent(classes) => alike.extend(classes.iter().cloned()),
            Finding::Present(location, _) => _ = locations.insert(location.clone()),
        }
    }
    let list = |names: BTreeSet<String>| first_few(&Vec::from_iter(names), ", ");
    if locations.len() > 1 && wish.archives.is_empty() {
        bail!(Ambiguous => ChooseArchive, "class `{class}` is in several archives; candidates: {}", list(locations));
    }
    if let Some(name) = wish.archives.iter().find(|name| {
        *name != "*" && !locations.iter().any(|it| std::path::Path::new(it).ends_with(name))
    }) {
        let candidates =
            if alike.is_empty() { String::new() } else { format!("; candidates: {}", list(alike)) };
        bail!(NotFound, "class `{class}` is in no compiled file of {name}{candidates}");
    }
    if locations.is_empty() {
        let mut error =
            Error::new(ErrorKind::NotFound, format_args!("class `{class}` is in no compiled file"));
        if !alike.is_empty() {
            error = error.and(format_args!("candidates: {}", list(alike)));
        }
        return Err(unsearched.into_iter().fold(error, Error::and));
    }
    findings.iter().try_for_each(|finding| match finding {
        Finding::Present(_, Err(error)) => Err(error.clone()),
        _ => Ok(()),
    })
}

impl Finding {
    fn edit(&self) -> Option<Edit> {
        match self {
            Self::Present(_, edit) => edit.clone().ok(),
            Self::Absent(_) => None,
        }
    }
}
