//! Edits of the keys and of the file's own name.

use super::change::Change;
use super::model::Model;
use crate::blueprint::lossy;
use crate::error::{Result, bail};

/// # Keys and soname
impl Model<'_> {
    /// Sets the name that the file states for itself. A new one has `base.odex`.
    pub fn set_soname(&mut self, name: &[u8]) -> Result<()> {
        let mut wrapper = self.blueprint.wrapper.clone();
        wrapper.soname = name.to_vec().into();
        wrapper.check()?;
        if wrapper.soname != self.blueprint.wrapper.soname {
            self.blueprint.edit().wrapper = wrapper;
        }
        Ok(())
    }

    /// Adds a key in its sorted place, or changes its value.
    pub fn set_key(&mut self, key: &[u8], value: &[u8]) -> Result<Change> {
        self.blueprint.check_pair(key, value)?;
        if key.is_empty() {
            bail!(InvalidInput, "a key cannot be empty");
        }
        let before = self.blueprint.key(key);
        let change =
            Change::new(format_args!("key {}", lossy(key)), before.map(lossy), Some(lossy(value)));
        if before != Some(value) {
            self.blueprint.edit().put_key(key, value);
        }
        Ok(change)
    }

    /// Removes a key. Fails if there is none of that name.
    pub fn remove_key(&mut self, key: &[u8]) -> Result<Change> {
        let keys = &self.blueprint.keys;
        let Some(at) = keys.iter().position(|(known, _)| *known == key) else {
            let known: Vec<String> = keys.iter().map(|(known, _)| lossy(known)).collect();
            bail!(
                NotFound,
                "key `{}` does not exist; the file has: {}",
                lossy(key),
                known.join(", ")
            );
        };
        let (_, before) = self.blueprint.edit().keys.remove(at);
        Ok(Change::new(format_args!("key {}", lossy(key)), Some(lossy(&before)), None))
    }
}
