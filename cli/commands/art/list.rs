//! `list` of an image: its methods with their entry points, named through the OAT file beside it.

use std::io::Write;

use anyhow::{Context, Result, bail};
use oattool_firmware::{Firmware, Input, Search};
use oattool_reader::app::{AppClass, AppMethod};
use oattool_reader::image::{Image, ImageMethod, Target};
use oattool_reader::{App, MethodId};
use serde::Serialize;

use crate::print::{self, Status, escape};

/// Whether a method is to be listed.
pub(crate) type Filter<'f> = &'f dyn Fn(&AppClass<'_>, &AppMethod<'_>) -> bool;

#[derive(Serialize)]
struct Line {
    id: Option<String>,
    name: Option<String>,
    is_copy: bool,
    address: u64,
    entry_point: u64,
    target: &'static str,
    oat_offset: Option<usize>,
}

/// Lists the image in `input`.
pub(crate) fn run(
    firmware: &Firmware,
    input: &Input,
    filter: Option<Filter<'_>>,
    json: bool,
) -> Result<Status> {
    let list = || {
        let image = Image::parse(input)?;
        let oat_path = firmware.oat_file_of(input.path()).context(
            "its methods are known only through its OAT file, and no .oat or .odex is beside it",
        )?;
        let app = firmware.app_of(firmware.input(&oat_path)?, Search::DexFiles)?;
        let oat = app.view().oat();
        let (wanted, found) = (image.header().oat_checksum(), oat.checksum());
        if wanted != found {
            let oat_path = oat_path.display();
            bail!(
                "{oat_path}: it has checksum {found:08x}, but the image was made for {wanted:08x}"
            );
        }
        let methods = image.methods(oat)?;
        print::warnings_about(&oat_path, app.warnings());
        print::warnings_about(&oat_path, app.missing_names(&app.symbolizer()));
        write_all(app.view(), &methods, filter, json)
    };
    list().with_context(|| input.path().display().to_string())
}

fn write_all(
    app: &App<'_>,
    methods: &[ImageMethod],
    filter: Option<Filter<'_>>,
    json: bool,
) -> Result<Status> {
    let mut out = print::stdout();
    let mut has_listed = false;
    let class_of = |method: &ImageMethod| method.id().map(MethodId::class);
    for group in methods.chunk_by(|one, next| class_of(one) == class_of(next)) {
        let class = class_of(&group[0]).map(|id| app.class(id)).transpose()?;
        let members: Result<Vec<_>, _> = class.iter().flat_map(AppClass::methods).collect();
        let members = members?;
        for method in group {
            let found = members.binary_search_by_key(&method.id(), |member| Some(member.id()));
            let member = found.ok().map(|index| &members[index]);
            let is_taken = match (filter, &class, member) {
                (None, ..) => true,
                (Some(filter), Some(class), Some(member)) => filter(class, member),
                _ => false,
            };
            if is_taken {
                write_line(&mut out, &describe(method, member), json)?;
                has_listed = true;
            }
        }
    }
    out.flush()?;
    if !has_listed {
        print::warning(if filter.is_some() {
            "nothing matches the filter"
        } else {
            "the image has no methods"
        });
    }
    Ok(Status::Fine)
}

fn describe(method: &ImageMethod, member: Option<&AppMethod<'_>>) -> Line {
    let (target, oat_offset) = match method.target() {
        Target::Code(offset) => ("code", Some(offset.get())),
        Target::Stub(stub) => (stub.name(), None),
        Target::BootFile => ("boot-file", None),
        _ => ("wrong", None),
    };
    Line {
        id: method.id().map(|id| id.to_string()),
        name: member.and_then(AppMethod::name).map(ToString::to_string),
        is_copy: method.is_copy(),
        address: method.address().get(),
        entry_point: method.entry_point().get(),
        target,
        oat_offset,
    }
}

fn write_line(out: &mut impl Write, line: &Line, json: bool) -> Result<()> {
    if json {
        return Ok(out.write_all(print::json_line(line).as_bytes())?);
    }
    let id = line.id.as_deref();
    let name = escape(line.name.as_deref().or(id).unwrap_or("a method of another image"));
    let copy = if line.is_copy { "copy of " } else { "" };
    let (id, entry_point, target) = (id.unwrap_or("-"), line.entry_point, line.target);
    Ok(writeln!(out, "{id:<12} {entry_point:#010x}  {target:<14}  {copy}{name}")?)
}
