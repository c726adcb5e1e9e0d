//! One partition of a ROM.

/// One partition of a ROM.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Partition {
    pub(super) name: String,
    pub(super) layers: Vec<&'static str>,
}

impl Partition {
    /// Its name without a slot, such as `system` or `vendor`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The forms that it is in, the outermost first, such as `zip`, `payload`, `ext4`.
    pub fn layers(&self) -> &[&'static str] {
        &self.layers
    }
}
