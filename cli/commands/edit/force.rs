//! Telling the user when `--force` would help.

/// `error`, with that advice if it applies.
pub(super) fn with_force_hint(error: oattool_writer::Error) -> anyhow::Error {
    match error.is_forceable() {
        true => anyhow::anyhow!("{error}; use --force to go on anyway"),
        false => error.into(),
    }
}
