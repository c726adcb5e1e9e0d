//! `info`: what a file is, what goes with it, and what its bytes are spent on.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use anyhow::Result;
use oattool_dex::Dex;
use oattool_reader::{FileKind, ImageHeader, Region, Vdex};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::batch::{self, Report};
use crate::companions::{self, Companion};
use crate::print::{self, Status, lossy};
use crate::subject::{ArchiveState, CompanionArgs, Files, Subject, VdexState};

/// Show header, keys, DEX files, companions and regions
///
/// A .vdex or .art file that is named is described by itself.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  oattool info base.odex\n  oattool info firmware/ --json")]
pub(crate) struct Args {
    /// OAT, VDEX or ART files, or folders to search for OAT files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Print one JSON object for each file
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    companions: CompanionArgs,
}

#[derive(Serialize)]
pub(super) struct Info<'a> {
    pub(super) path: Cow<'a, str>,
    pub(super) kind: &'static str,
    pub(super) version: u16,
    pub(super) android: &'static str,
    pub(super) size: usize,
    #[serde(flatten)]
    pub(super) details: Details<'a>,
    pub(super) regions: Vec<RegionInfo>,
}

#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum Details<'a> {
    Oat(Box<OatInfo<'a>>),
    Vdex { dex_files: Vec<DexInfo<'a>> },
    Image { oat_checksum: u32 },
}

#[derive(Serialize)]
pub(super) struct OatInfo<'a> {
    pub(super) layout_version: u16,
    pub(super) compression: Option<&'static str>,
    pub(super) isa: &'static str,
    pub(super) isa_features: u32,
    pub(super) is_boot: bool,
    pub(super) checksum: u32,
    pub(super) soname: Cow<'a, str>,
    pub(super) build_id: Option<String>,
    pub(super) data_address: u64,
    pub(super) executable_offset: u32,
    pub(super) image_patch_delta: Option<i32>,
    pub(super) boot_oat_checksum: Option<u32>,
    pub(super) boot_oat_address: Option<u32>,
    pub(super) trampolines: Map<String, Value>,
    pub(super) keys: Map<String, Value>,
    pub(super) compiled_methods: usize,
    /// `None` unless every DEX is at hand.
    pub(super) methods: Option<u64>,
    pub(super) dex_files: Vec<DexInfo<'a>>,
    pub(super) companions: Vec<CompanionInfo>,
}

#[derive(Serialize)]
pub(super) struct DexInfo<'a> {
    pub(super) location: Option<Cow<'a, str>>,
    pub(super) checksum: u32,
    pub(super) stored_in: &'static str,
    pub(super) format: Option<&'static str>,
    pub(super) classes: Option<u32>,
    pub(super) methods: Option<u64>,
    /// These two are only known to an OAT file.
    pub(super) has_lookup_table: Option<bool>,
    pub(super) bss_mappings: Option<Map<String, Value>>,
}

#[derive(Serialize, PartialEq)]
pub(super) struct CompanionInfo {
    pub(super) kind: &'static str,
    pub(super) path: Option<String>,
    /// `None` if it is absent.
    pub(super) matches: Option<bool>,
    pub(super) detail: Option<String>,
}

#[derive(Serialize)]
pub(super) struct RegionInfo {
    pub(super) name: String,
    pub(super) offset: usize,
    pub(super) size: usize,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    batch::report_on(&args.paths, &[FileKind::Oat], args.json, |job, input| {
        let report = Report { label: "described", ..Report::default() };
        let info = match input.kind() {
            FileKind::Vdex => vdex_info(&job.path, &Vdex::parse(&input)?),
            FileKind::Image => image_info(&job.path, &input)?,
            _ => {
                let files = Files::new(&job.path, input, &args.companions);
                let subject = files.subject()?;
                let warnings = subject.layout_warning().into_iter().collect();
                return Ok(Report {
                    text: describe_oat(&subject, args.json),
                    warnings,
                    failed: subject.require_right_vdex().is_err(),
                    ..report
                });
            }
        };
        Ok(Report { text: info.render(args.json), ..report })
    })
}

pub(super) fn describe_oat(subject: &Subject<'_>, json: bool) -> String {
    let oat = &subject.oat;
    let survey = oat.survey();
    let describe_dex = |(index, record): (usize, &oattool_reader::Record<'_>)| {
        let stored_in = if record.dex_offset().is_none() {
            "apk"
        } else if oat.needs_vdex() {
            "vdex"
        } else {
            "oat"
        };
        let known = dex_info(subject.dex(index).ok().flatten(), record.checksum(), stored_in);
        DexInfo {
            location: Some(lossy(record.location()).into_owned().into()),
            classes: Some(record.class_count()),
            has_lookup_table: Some(record.has_lookup_table()),
            bss_mappings: Some(
                record
                    .bss_mappings()
                    .map(|(kind, entries)| (kind.to_owned(), entries.into()))
                    .collect(),
            ),
            ..known
        }
    };
    let dex_files: Vec<DexInfo<'_>> = oat.records().iter().enumerate().map(describe_dex).collect();
    let details = OatInfo {
        layout_version: oat.layout_version(),
        compression: subject.files.input.compression.map(|compression| compression.name()),
        isa: oat.isa().name(),
        isa_features: oat.isa_features(),
        is_boot: oat.is_boot(),
        checksum: oat.checksum(),
        soname: lossy(oat.soname()),
        build_id: oat.build_id().map(print::hex),
        data_address: oat.data_address(),
        executable_offset: oat.executable_offset(),
        image_patch_delta: oat.image_patch_delta(),
        boot_oat_checksum: oat.boot_oat_checksum(),
        boot_oat_address: oat.boot_oat_address(),
        trampolines: oat
            .trampolines()
            .map(|(name, offset)| (name.to_owned(), offset.into()))
            .collect(),
        keys: oat
            .keys()
            .map(|(key, value)| (lossy(key).into_owned(), lossy(value).into()))
            .collect(),
        compiled_methods: survey.compiled_methods(),
        methods: dex_files.iter().map(|dex| dex.methods).sum(),
        dex_files,
        companions: companion_infos(subject),
    };
    let info = Info {
        path: print::path(&subject.files.path),
        kind: "oat",
        version: oat.version(),
        android: oat.release(),
        size: oat.bytes().len(),
        details: Details::Oat(Box::new(details)),
        regions: region_infos(survey.regions()),
    };
    info.render(json)
}

fn dex_info(dex: Option<Dex<'_>>, checksum: u32, stored_in: &'static str) -> DexInfo<'static> {
    DexInfo {
        location: None,
        checksum,
        stored_in,
        format: dex.map(|dex| if dex.is_compact() { "compact" } else { "standard" }),
        classes: dex.map(|dex| dex.class_count()),
        methods: dex.and_then(|dex| dex.method_count().ok()).map(u64::from),
        has_lookup_table: None,
        bss_mappings: None,
    }
}

fn companion_infos(subject: &Subject<'_>) -> Vec<CompanionInfo> {
    let found = |kind: &'static str, path: &Path, problem: Option<String>| CompanionInfo {
        kind,
        path: Some(print::path(path).into_owned()),
        matches: Some(problem.is_none()),
        detail: problem,
    };
    let absent = |kind: &'static str, detail: Option<&str>| CompanionInfo {
        kind,
        path: None,
        matches: None,
        detail: detail.map(Into::into),
    };
    let mut all = Vec::new();
    match &subject.vdex_state {
        VdexState::NotNeeded => {}
        VdexState::Absent(stand_in) => all.push(absent("vdex", *stand_in)),
        VdexState::Matches(path, _) => all.push(found("vdex", path, None)),
        VdexState::Wrong(path, error) => all.push(found("vdex", path, Some(error.to_string()))),
    }
    match companions::image(&subject.files.path) {
        Ok(Companion::Found(path, input)) => all.push(found(
            "art",
            &path,
            subject.check_image(&input).err().map(|error| error.to_string()),
        )),
        Ok(Companion::Absent(None)) => {}
        Ok(Companion::Absent(Some(stand_in))) => all.push(absent("art", Some(&stand_in))),
        Err(error) => all.push(absent("art", Some(&format!("{error:#}")))),
    }
    for (index, record) in subject.oat.records().iter().enumerate() {
        let archive = match subject.archive(index) {
            ArchiveState::Matches(path) => found("apk", path, None),
            ArchiveState::Differs(path) => {
                found("apk", path, Some("its DEX has another checksum".to_owned()))
            }
            ArchiveState::Absent if record.dex_offset().is_none() => {
                absent("apk", Some("name it with --apk"))
            }
            ArchiveState::Absent => continue,
        };
        if all.last() != Some(&archive) {
            all.push(archive);
        }
    }
    all
}

fn vdex_info<'a>(path: &'a Path, vdex: &Vdex<'_>) -> Info<'a> {
    let describe = |(index, checksum): (usize, u32)| {
        dex_info(
            vdex.dex(index).ok().flatten(),
            checksum,
            if vdex.dex_offset(index).is_some() { "vdex" } else { "apk" },
        )
    };
    Info {
        path: print::path(path),
        kind: "vdex",
        version: vdex.version(),
        android: vdex.first_release(),
        size: vdex.bytes().len(),
        details: Details::Vdex { dex_files: vdex.checksums().enumerate().map(describe).collect() },
        regions: region_infos(&vdex.regions()),
    }
}

fn image_info<'a>(path: &'a Path, bytes: &[u8]) -> Result<Info<'a>> {
    let header = ImageHeader::parse(bytes)?;
    Ok(Info {
        path: print::path(path),
        kind: "art",
        version: header.version(),
        android: header.first_release(),
        size: bytes.len(),
        details: Details::Image { oat_checksum: header.oat_checksum() },
        regions: vec![RegionInfo { name: "image".to_owned(), offset: 0, size: bytes.len() }],
    })
}

fn region_infos(regions: &[Region]) -> Vec<RegionInfo> {
    regions
        .iter()
        .map(|region| RegionInfo {
            name: region.name().to_owned(),
            offset: region.offset(),
            size: region.size(),
        })
        .collect()
}
