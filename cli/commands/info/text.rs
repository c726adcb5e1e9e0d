//! What `info` found, as text.

use std::fmt::{self, Display, Formatter};
use std::path::Path;

use super::fields::{CompanionInfo, Details, DexInfo, Info, OatInfo};
use crate::print::{self, escape};

const BAR_WIDTH: u64 = 30;

impl Info {
    pub(super) fn text(&self, path: &Path) -> String {
        format!("{}: {self}", escape(&print::path(path)))
    }
}

fn row(f: &mut Formatter<'_>, label: &str, value: impl Display) -> fmt::Result {
    writeln!(f, "  {label:<18} {}", escape(&value.to_string()))
}

impl Display for Info {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (kind, version) = (self.kind.to_uppercase(), self.version);
        let later = if matches!(self.details, Details::Oat(_)) { "" } else { " or later" };
        writeln!(f, "{kind} {version:03}, Android {}{later}, {} bytes", self.android, self.size)?;
        match &self.details {
            Details::Oat(oat) => oat.fmt(f)?,
            Details::Vdex { dex_files } => write_dex_files(f, dex_files)?,
            Details::Image(image) => image.fmt(f)?,
            Details::Dalvik { vm_build, dependencies, dex_files } => {
                row(f, "vm build", vm_build)?;
                dependencies.iter().try_for_each(|path| row(f, "depends on", path))?;
                write_dex_files(f, dex_files)?;
            }
        }
        writeln!(f, "regions")?;
        for region in &self.regions {
            let length = (region.size as u64 * BAR_WIDTH + self.size as u64 / 2) / self.size as u64;
            let line = format!(
                "  {:#010x} {:>10}  {:<26}{}",
                region.offset,
                region.size,
                escape(&region.name),
                "#".repeat(length as usize)
            );
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}

impl Display for OatInfo {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let packed = self.compression.map(|name| format!(", stored in {name}")).unwrap_or_default();
        row(f, "kind", format_args!("{}{packed}", if self.is_boot { "boot file" } else { "app" }))?;
        row(f, "isa", format_args!("{}, features {:#x}", self.isa, self.isa_features))?;
        match self.methods {
            Some(total) => {
                row(f, "compiled methods", format_args!("{} of {total}", self.compiled_methods))?
            }
            None => row(
                f,
                "compiled methods",
                format_args!("{} (the total needs the DEX)", self.compiled_methods),
            )?,
        }
        row(f, "checksum", format_args!("{:08x}", self.checksum))?;
        row(f, "soname", &self.soname)?;
        self.build_id.iter().try_for_each(|id| row(f, "build id", id))?;
        row(f, "oatdata address", format_args!("{:#x}", self.data_address))?;
        row(f, "executable offset", format_args!("{:#x}", self.executable_offset))?;
        if let (Some(checksum), Some(address), Some(delta)) =
            (self.boot_oat_checksum, self.boot_oat_address, self.image_patch_delta)
        {
            row(
                f,
                "boot oat",
                format_args!("checksum {checksum:08x}, address {address:#x}, patch delta {delta}"),
            )?;
        }
        for (name, offset) in &self.trampolines {
            row(
                f,
                "trampoline",
                format_args!("{:#x} {name}", offset.as_u64().unwrap_or_default()),
            )?;
        }
        if !self.keys.is_empty() {
            writeln!(f, "keys")?;
        }
        for (key, value) in &self.keys {
            writeln!(
                f,
                "{}",
                escape(format!("  {key} = {}", value.as_str().unwrap_or_default()).trim_end())
            )?;
        }
        write_dex_files(f, &self.dex_files)?;
        if !self.companions.is_empty() {
            writeln!(f, "companions")?;
        }
        self.companions.iter().try_for_each(|companion| companion.fmt(f))
    }
}

fn write_dex_files(f: &mut Formatter<'_>, dex_files: &[DexInfo]) -> fmt::Result {
    writeln!(f, "dex files")?;
    for (index, dex) in dex_files.iter().enumerate() {
        let location = dex
            .location
            .as_ref()
            .map(|location| format!("{}: ", escape(location)))
            .unwrap_or_default();
        let compact = if dex.format == Some("compact") { " as CompactDex" } else { "" };
        write!(
            f,
            "  {index}  {location}checksum {:08x}, in the {}{compact}",
            dex.checksum,
            dex.stored_in.to_uppercase()
        )?;
        dex.classes
            .iter()
            .try_for_each(|&count| write!(f, ", {}", print::count(count as usize, "class")))?;
        dex.methods
            .iter()
            .try_for_each(|&count| write!(f, ", {}", print::count(count as usize, "method")))?;
        writeln!(f)?;
    }
    Ok(())
}

impl Display for CompanionInfo {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let path = self.path.as_ref().map(|path| format!("{}: ", escape(path))).unwrap_or_default();
        let verdict = match self.matches {
            Some(true) => "matches",
            Some(false) => "DOES NOT MATCH",
            None => "absent",
        };
        let detail =
            self.detail.as_ref().map(|detail| format!(" ({})", escape(detail))).unwrap_or_default();
        writeln!(f, "  {:<5} {path}{verdict}{detail}", self.kind)
    }
}
