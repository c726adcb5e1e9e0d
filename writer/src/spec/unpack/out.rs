//! A spec and its files, and the ways to add a line to them.

use std::fmt::{Display, Write};

use oattool_reader::internal::layout::Layout;

use crate::blueprint::BssMappings;
use crate::contents::Contents;

/// A spec with the files that it names.
#[derive(Debug)]
pub struct Unpacked<'m> {
    pub(super) spec: String,
    files: Vec<(String, Contents<'m>)>,
}

impl<'m> Unpacked<'m> {
    /// The text of `oat.toml`.
    pub fn spec(&self) -> &str {
        &self.spec
    }

    /// The name and contents of each file that goes beside it. Names are plain ASCII, without a
    /// folder, and never come from the input.
    pub fn files(&self) -> impl Iterator<Item = (&str, &Contents<'m>)> {
        self.files.iter().map(|(name, contents)| (name.as_str(), contents))
    }

    pub(super) fn empty() -> Self {
        Self { spec: String::new(), files: Vec::new() }
    }

    pub(super) fn append(&mut self, later: Self) {
        self.spec.push_str(&later.spec);
        self.files.extend(later.files);
    }

    pub(super) fn line(&mut self, text: impl Display) {
        // Writing to a `String` cannot fail.
        let _ = writeln!(self.spec, "{text}");
    }

    /// `value` must be TOML.
    pub(super) fn field(&mut self, name: impl Display, value: impl Display) {
        self.line(format_args!("{name} = {value}"));
    }

    /// `text` must need no escapes.
    pub(super) fn quoted(&mut self, name: &str, text: impl Display) {
        self.field(name, format_args!("\"{text}\""));
    }

    pub(super) fn hex(&mut self, name: &str, value: impl Into<u64>) {
        self.field(name, format_args!("{:#x}", value.into()));
    }

    pub(super) fn hex_unless<T: Into<u64> + PartialEq>(
        &mut self,
        name: &str,
        value: T,
        default: T,
    ) {
        if value != default {
            self.hex(name, value);
        }
    }

    /// Adds the file `name`, and the `field` that names it.
    pub(super) fn file(&mut self, field: &str, name: impl Display, contents: Contents<'m>) {
        self.quoted(field, &name);
        self.files.push((name.to_string(), contents));
    }

    pub(super) fn file_unless_empty(
        &mut self,
        field: &str,
        name: impl Display,
        contents: Contents<'m>,
    ) {
        if contents.size() > 0 {
            self.file(field, name, contents);
        }
    }

    /// Adds a file for each of `owner`'s mappings, and gives the inline table that names them.
    pub(super) fn bss_files(
        &mut self,
        layout: &Layout,
        owner: impl Display,
        mappings: &'m BssMappings<'m>,
    ) -> String {
        let mut fields = Vec::new();
        for (kind, mapping) in layout.bss_kinds().iter().zip(mappings) {
            if let Some(mapping) = mapping {
                let name = format!("{owner}-bss-{kind}.bin");
                fields.push(format!("{kind} = \"{name}\""));
                self.files.push((name, Contents::of(&**mapping)));
            }
        }
        if fields.is_empty() { "{}".to_owned() } else { format!("{{ {} }}", fields.join(", ")) }
    }
}
