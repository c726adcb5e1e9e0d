//! From each kind of file to what `info` says about it.

use oattool_dex::Dex;
use oattool_dex::deodex::DalvikOdex;
use oattool_firmware::{OwnedApp, Result, Warning};
use oattool_reader::app::Companion;
use oattool_reader::{App, ImageHeader, Region, Vdex};

use super::fields::{CompanionInfo, Details, DexInfo, Info, OatInfo, RegionInfo};
use crate::commands::art::info::ImageInfo;
use crate::print::{self, lossy};

pub(super) fn oat_info(owned: &OwnedApp) -> Info {
    let (app, oat) = (owned.view(), owned.view().oat());
    let survey = oat.survey();
    let dex_files: Vec<DexInfo> =
        (0..app.dex_count()).map(|index| record_info(app, index)).collect();
    let details = OatInfo {
        layout_version: oat.layout_version(),
        compression: owned.input().compression().map(|compression| compression.name()),
        isa: oat.isa().name(),
        isa_features: oat.isa_features(),
        is_boot: oat.is_boot(),
        checksum: oat.checksum(),
        soname: lossy(oat.soname()).into_owned(),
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
        companions: companion_infos(owned),
    };
    Info {
        kind: "oat",
        version: oat.version(),
        android: oat.release(),
        size: oat.bytes().len(),
        details: Details::Oat(Box::new(details)),
        regions: region_infos(survey.regions()),
    }
}

fn dex_info(dex: Option<Dex<'_>>, checksum: u32, stored_in: &'static str) -> DexInfo {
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

fn record_info(app: &App<'_>, index: usize) -> DexInfo {
    let record = &app.oat().records()[index];
    let stored_in = match record.dex_offset() {
        None => "apk",
        Some(_) if app.oat().needs_vdex() => "vdex",
        Some(_) => "oat",
    };
    let mappings = record.bss_mappings().map(|(kind, entries)| (kind.to_owned(), entries.into()));
    DexInfo {
        location: Some(lossy(record.location()).into_owned()),
        classes: Some(record.class_count()),
        has_lookup_table: Some(record.has_lookup_table()),
        bss_mappings: Some(mappings.collect()),
        ..dex_info(app.dex(index).ok().flatten(), record.checksum(), stored_in)
    }
}

fn companion_infos(owned: &OwnedApp) -> Vec<CompanionInfo> {
    let app = owned.view();
    let mut all = Vec::new();
    match app.vdex_companion() {
        Some(vdex) => all.push(found("vdex", vdex)),
        None if app.oat().needs_vdex() => all.push(absent("vdex", owned.vdex_stand_in())),
        None => {}
    }
    all.extend(app.image_companion().map(|image| found("art", image)));
    if let Some(problem) = owned.image_problem() {
        all.push(absent("art", Some(&problem)));
    }
    for (index, record) in app.oat().records().iter().enumerate() {
        let mut archive = match app.archive_companion(index) {
            Some(archive) => found("apk", archive),
            None if record.dex_offset().is_none() => absent("apk", Some("name it with --apk")),
            None => continue,
        };
        // The same words for each DEX, so that an archive is listed once.
        if archive.matches == Some(false) {
            archive.detail = Some("its DEX has another checksum".to_owned());
        }
        if all.last() != Some(&archive) {
            all.push(archive);
        }
    }
    all
}

fn found(kind: &'static str, companion: &Companion) -> CompanionInfo {
    CompanionInfo {
        kind,
        path: Some(companion.name().to_owned()),
        matches: Some(companion.refusal().is_none()),
        detail: companion.refusal().map(ToString::to_string),
    }
}

fn absent(kind: &'static str, detail: Option<&str>) -> CompanionInfo {
    CompanionInfo { kind, path: None, matches: None, detail: detail.map(Into::into) }
}

pub(super) fn vdex_info(vdex: &Vdex<'_>) -> Info {
    let describe = |(index, checksum): (usize, u32)| {
        dex_info(
            vdex.dex(index).ok().flatten(),
            checksum,
            if vdex.dex_offset(index).is_some() { "vdex" } else { "apk" },
        )
    };
    Info {
        kind: "vdex",
        version: vdex.version(),
        android: vdex.first_release(),
        size: vdex.bytes().len(),
        details: Details::Vdex { dex_files: vdex.checksums().enumerate().map(describe).collect() },
        regions: region_infos(&vdex.regions()),
    }
}

pub(super) fn image_info(bytes: &[u8], warnings: &mut Vec<Warning>) -> Result<Info> {
    let (header, image) = (ImageHeader::parse(bytes)?, ImageInfo::read(bytes, warnings)?);
    let regions = match &image.regions {
        Some(regions) => region_infos(regions),
        None => vec![RegionInfo { name: "image".to_owned(), offset: 0, size: bytes.len() }],
    };
    Ok(Info {
        kind: "art",
        version: header.version(),
        android: header.first_release(),
        size: bytes.len(),
        details: Details::Image(Box::new(image)),
        regions,
    })
}

pub(super) fn dalvik_info(bytes: &[u8]) -> Result<Info> {
    let odex = DalvikOdex::parse(bytes)?;
    let dependencies =
        odex.dependencies()?.iter().map(|it| lossy(it.path()).into_owned()).collect();
    let dex_files = vec![dex_info(Some(odex.dex()), odex.source_checksum(), "odex")];
    let (start, end) = (odex.dex_offset(), odex.dex_offset() + odex.dex().bytes().len());
    let parts =
        [("header", 0..start), ("dex", start..end), ("dependencies and tables", end..bytes.len())];
    let regions = parts.map(|(name, range)| RegionInfo {
        name: name.to_owned(),
        offset: range.start,
        size: range.len(),
    });
    Ok(Info {
        kind: "odex",
        version: odex.version(),
        android: odex.first_release(),
        size: bytes.len(),
        details: Details::Dalvik { vm_build: odex.vm_build(), dependencies, dex_files },
        regions: regions.into(),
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
