//! Edits of a model. Each one either applies in full, or fails and changes nothing.

mod dex_files;
mod methods;

use std::fmt::Display;

use oattool_reader::ClassId;
use oattool_reader::format::MAX_KEYS;

pub(crate) use dex_files::is_container_member;

use crate::error::{Error, Result, bail};
use crate::model::Model;

pub(crate) const STALE_CODE: &str = "if the bytecode has changed, the compiled code and the verifier's \
     results are stale, and ART will trust them all the same";

/// What an edit changed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    subject: String,
    before: Option<String>,
    after: Option<String>,
}

impl Change {
    pub(crate) fn new(
        subject: impl Display,
        before: Option<String>,
        after: Option<String>,
    ) -> Self {
        Self { subject: subject.to_string(), before, after }
    }

    pub(crate) fn dex_checksum(index: usize, before: u32, after: u32) -> Self {
        Self::new(
            format_args!("dex {index} checksum"),
            Some(format!("{before:08x}")),
            Some(format!("{after:08x}")),
        )
    }

    /// What was edited, such as `key debuggable` or `method 0:12:3 code`.
    pub fn subject(&self) -> &str {
        &self.subject
    }

    /// Its value before, if it had one.
    pub fn before(&self) -> Option<&str> {
        self.before.as_deref()
    }

    /// Its value now, if it has one.
    pub fn after(&self) -> Option<&str> {
        self.after.as_deref()
    }
}

/// Which checksum the header gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChecksumPolicy {
    /// Recomputed after an edit, except in a boot file: its image and every app hold copies.
    #[default]
    Default,
    /// The stored one. ART only compares it with its copies.
    Keep,
    /// The one that dex2oat would compute.
    Recompute,
}

/// Whether an edit that is likely to crash the app is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checks {
    /// It is refused.
    Enforce,
    /// It is made all the same.
    Force,
}

fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

impl Model<'_> {
    /// Chooses the checksum that the header gets.
    pub fn set_checksum_policy(&mut self, policy: ChecksumPolicy) {
        self.checksum_policy = policy;
    }

    /// Sets the name that the file states for itself. A new one has `base.odex`.
    pub fn set_soname(&mut self, name: &[u8]) -> Result<()> {
        let mut wrapper = self.wrapper.clone();
        wrapper.soname = name.to_vec().into();
        wrapper.check()?;
        self.is_edited |= wrapper.soname != self.wrapper.soname;
        self.wrapper = wrapper;
        Ok(())
    }

    /// Adds a key in its sorted place, or changes its value.
    pub fn set_key(&mut self, key: &[u8], value: &[u8]) -> Result<Change> {
        self.check_pair(key, value)?;
        if key.is_empty() {
            bail!("a key cannot be empty");
        }
        let before = match self.keys.iter_mut().find(|pair| pair.0 == key) {
            Some(pair) => Some(std::mem::replace(&mut pair.1, value.to_vec().into())),
            None => {
                let at =
                    self.keys.iter().position(|pair| *pair.0 > *key).unwrap_or(self.keys.len());
                self.keys.insert(at, (key.to_vec().into(), value.to_vec().into()));
                None
            }
        };
        self.is_edited |= before.as_deref() != Some(value);
        Ok(Change::new(
            format_args!("key {}", lossy(key)),
            before.as_deref().map(lossy),
            Some(lossy(value)),
        ))
    }

    pub(crate) fn check_pair(&self, key: &[u8], value: &[u8]) -> Result<()> {
        if key.contains(&0) || value.contains(&0) {
            bail!("a key or its value cannot have a NUL in it");
        }
        if let Some(width) = self.layout.padded_width(key).filter(|&width| value.len() > width) {
            bail!(
                "the value of {} has {} bytes, but OAT {} has room for {width}",
                lossy(key),
                value.len(),
                self.version
            );
        }
        if self.keys.len() >= MAX_KEYS && self.keys.iter().all(|pair| pair.0 != key) {
            bail!("there would be more than {MAX_KEYS} keys");
        }
        Ok(())
    }

    /// Removes a key. Fails if there is none of that name.
    pub fn remove_key(&mut self, key: &[u8]) -> Result<Change> {
        let at = self.keys.iter().position(|pair| pair.0 == key).ok_or_else(|| {
            let known: Vec<String> = self.keys.iter().map(|pair| lossy(&pair.0)).collect();
            Error::new(format_args!(
                "key `{}` does not exist; the file has: {}",
                lossy(key),
                known.join(", ")
            ))
        })?;
        self.is_edited = true;
        Ok(Change::new(
            format_args!("key {}", lossy(key)),
            Some(lossy(&self.keys.remove(at).1)),
            None,
        ))
    }

    /// Sets the status of a class by its name, such as `verified` or `not-ready`.
    pub fn set_class_status(&mut self, class: ClassId, status: &str) -> Result<Change> {
        let after = self.status_value(status)?;
        let before = std::mem::replace(&mut self.class_mut(class)?.status, after);
        self.is_edited |= before != after;
        Ok(Change::new(
            format_args!("class {class} status"),
            Some(self.status_text(before)),
            Some(self.status_text(after)),
        ))
    }

    pub(crate) fn status_text(&self, value: i16) -> String {
        self.layout.status_name(value).map_or_else(|| value.to_string(), str::to_owned)
    }

    fn warn(&mut self, warning: impl Display) {
        let warning = warning.to_string();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}
