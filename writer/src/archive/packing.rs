//! Whether a DEX goes into its archive compressed, as each release's build decides it in
//! `dex_preopt_odex_install.mk` and in Soong's `shouldUncompressDex`.

use oattool_reader::Vdex;

/// How a DEX is kept in an archive. Every Android runs both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Packing {
    /// Compressed.
    Deflated,
    /// Uncompressed and aligned, so that ART can map it from the archive.
    Stored,
}

/// What the releases from one VDEX version on expect.
struct Rule {
    first_vdex_version: u16,
    privileged_apps: Packing,
    others: Packing,
}

/// The newest first. Before these, every DEX is deflated.
const RULES: [Rule; 2] = [
    // Android 10.
    Rule { first_vdex_version: 21, privileged_apps: Packing::Stored, others: Packing::Stored },
    // Android 9.
    Rule { first_vdex_version: 19, privileged_apps: Packing::Stored, others: Packing::Deflated },
];

impl Packing {
    /// What the Android that made `vdex` expects of a system archive. Before Android 8 there is no
    /// VDEX. A privileged app is one under `priv-app`.
    pub fn expected(vdex: Option<&Vdex<'_>>, is_privileged: bool) -> Self {
        let version = vdex.map_or(0, Vdex::version);
        match RULES.iter().find(|rule| rule.first_vdex_version <= version) {
            Some(rule) if is_privileged => rule.privileged_apps,
            Some(rule) => rule.others,
            None => Self::Deflated,
        }
    }
}
