//! The rows for VDEX files, after each release's `runtime/vdex_file.h` in ART.

use crate::format::layout::{QuickeningForm, VdexLayout, VdexShape};

/// Every VDEX version whose layout is known, oldest first.
pub static VDEX_LAYOUTS: [VdexLayout; 5] = [VDEX_006, VDEX_010, VDEX_019, VDEX_021, VDEX_027];

pub(super) const VDEX_006: VdexLayout = VdexLayout {
    version: 6,
    shape: VdexShape::Sizes,
    dependency_lists: &[2, 2, 2, 3, 3, 3, 3, 1],
    unverified_list: 7,
    unverified_are_types: true,
    quickening: QuickeningForm::PerMethod,
    reorders_under_old_checksum: true,
    hidden_api_in_flags: false,
};
pub(super) const VDEX_010: VdexLayout = VdexLayout {
    version: 10,
    dependency_lists: &[2, 2, 2, 3, 3, 1],
    unverified_list: 5,
    quickening: QuickeningForm::ByCodeItem,
    ..VDEX_006
};
pub(super) const VDEX_019: VdexLayout = VdexLayout {
    version: 19,
    shape: VdexShape::TwoHeaders { strings: 0 },
    quickening: QuickeningForm::ByMethodId,
    reorders_under_old_checksum: false,
    hidden_api_in_flags: true,
    ..VDEX_010
};
pub(super) const VDEX_021: VdexLayout = VdexLayout {
    version: 21,
    shape: VdexShape::TwoHeaders { strings: 2 },
    dependency_lists: &[2, 2, 2, 3, 3, 1, 1],
    unverified_are_types: false,
    hidden_api_in_flags: false,
    ..VDEX_019
};
pub(super) const VDEX_027: VdexLayout = VdexLayout {
    version: 27,
    shape: VdexShape::Sections,
    dependency_lists: &[],
    quickening: QuickeningForm::None,
    ..VDEX_021
};
