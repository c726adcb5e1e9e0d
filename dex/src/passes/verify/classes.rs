//! The second pass, for the classes: their definitions, members and annotations.

use super::flags::{self, Owner};
use super::items::Starts;
use super::tables::{TypeLetters, require_entry};
use crate::base::access::JAVA_FLAGS;
use crate::base::error::{Error, Result, require};
use crate::base::header::{NO_INDEX, Table, class_def};
use crate::base::limits::Budget;
use crate::base::opcode::Reference;
use crate::classes::class::{Class, Member, Members};
use crate::classes::hidden_api;
use crate::items::annotations::{Annotated, read_offsets};
use crate::items::file::Dex;
use crate::items::ids::type_ids;
use crate::items::section::Section;
use crate::items::value::{Kind, Value};

/// What the checks of classes go by.
pub(super) struct Classes<'c, 'a> {
    pub(super) dex: &'c Dex<'a>,
    pub(super) starts: &'c Starts,
    pub(super) types: TypeLetters,
    pub(super) is_strict: bool,
}

impl Classes<'_, '_> {
    pub(super) fn check(&self, budget: &mut Budget) -> Result<()> {
        // For each type id, the class that defines it.
        let mut definitions = vec![None; self.dex.type_id_count() as usize];
        for index in 0..self.dex.class_count() {
            let class = self.dex.class(index)?;
            self.check_definition(&class, index, budget)?;
            let is_new = definitions[class.type_id() as usize].replace(index).is_none();
            require_entry(is_new, self.dex, (Table::CLASSES, index), "defines a class again")?;
        }
        for &offset in self.starts.of(Section::ClassData) {
            let Some(owner) = self.owner_of_data(offset)? else { continue };
            let index = definitions[owner as usize];
            let fault = || Error::new("class data", offset as usize, "its class is not defined");
            self.check_members(offset, &self.dex.class(index.ok_or_else(fault)?)?)?;
        }
        self.check_annotations()?;
        self.check_hidden_api()
    }

    fn check_definition(&self, class: &Class<'_>, index: u32, budget: &mut Budget) -> Result<()> {
        let check =
            |holds, problem| require_entry(holds, self.dex, (Table::CLASSES, index), problem);
        for (field, section) in [
            (class_def::INTERFACES, Section::TypeLists),
            (class_def::ANNOTATIONS, Section::AnnotationDirectories),
            (class_def::DATA, Section::ClassData),
            (class_def::STATIC_VALUES, Section::EncodedArrays),
        ] {
            self.starts.require_optional(section, class.field(field))?;
        }
        check(class.field(class_def::ACCESS_FLAGS) & !JAVA_FLAGS == 0, "has unknown access flags")?;
        check(self.types.is_class(class.type_id()), "its type is no class")?;
        let superclass = class.field(class_def::SUPERCLASS);
        check(superclass == NO_INDEX || self.types.is_class(superclass), "extends no class")?;

        let mut interfaces: Vec<u32> = type_ids(class.interfaces()?).collect();
        budget.spend(2 * interfaces.len(), Section::TypeLists.name(), index)?;
        check(interfaces.iter().all(|&id| self.types.is_class(id)), "implements no class")?;
        interfaces.sort_unstable();
        check(interfaces.is_sorted_by(|a, b| a < b), "lists an interface twice")?;

        let is_own = |owner: Option<u32>| owner.is_none_or(|owner| owner == class.type_id());
        check(is_own(self.owner_of_data(class.field(class_def::DATA))?), "has another's members")?;
        let annotated = self.owner_of_directory(class.field(class_def::ANNOTATIONS))?;
        check(is_own(annotated), "has another's annotations")
    }

    /// The type id of the class that a field or method is in.
    fn class_of(&self, id: u32, is_method: bool) -> Result<u32> {
        Ok(if is_method { self.dex.method_id(id)?.class } else { self.dex.field_id(id)?.class })
    }

    /// The class of the first member. Class data without members can serve any class.
    fn owner_of_data(&self, offset: u32) -> Result<Option<u32>> {
        match Members::read(self.dex, offset)?.next()? {
            Some(first) => self.class_of(first.id, first.is_method).map(Some),
            None => Ok(None),
        }
    }

    /// The same for a directory of annotations.
    fn owner_of_directory(&self, offset: u32) -> Result<Option<u32>> {
        let directory = self.dex.directory(offset)?;
        for (list, is_method) in
            [(directory.fields, false), (directory.methods, true), (directory.parameters, true)]
        {
            if let Some(first) = list.entries().next() {
                return self.class_of(first.id, is_method).map(Some);
            }
        }
        Ok(None)
    }

    fn check_members(&self, offset: u32, class: &Class<'_>) -> Result<()> {
        let access_flags = class.field(class_def::ACCESS_FLAGS);
        let owner = Owner { access_flags, is_strict: self.is_strict };
        let mut members = Members::read(self.dex, offset)?;
        let (mut static_fields, mut direct_methods) = (Vec::new(), Vec::new());
        let mut previous: Option<Member> = None;
        while let Some(member) = members.next()? {
            let list = |member: Member| (member.is_method, member.is_direct);
            // Only a difference that wraps around can make an id go down.
            let is_sorted =
                previous.is_none_or(|last| list(last) != list(member) || last.id <= member.id);
            previous = Some(member);
            let verdict = if !is_sorted {
                Err("is out of order")
            } else if self.class_of(member.id, member.is_method)? != class.type_id() {
                Err("belongs to another class")
            } else if !member.is_method {
                flags::check_field(&member, owner)
            } else if !member.is_direct && direct_methods.binary_search(&member.id).is_ok() {
                Err("is both direct and virtual")
            } else {
                self.check_method(&member, owner)?
            };
            if let Err(problem) = verdict {
                let kind = if member.is_method { "method" } else { "field" };
                return Err(members.cursor.error(format_args!("{kind} {} {problem}", member.id)));
            }
            match list(member) {
                (false, true) => static_fields.push(member.id),
                (true, true) => direct_methods.push(member.id),
                _ => {}
            }
        }
        self.check_static_values(class.field(class_def::STATIC_VALUES), &static_fields)
    }

    fn check_method(&self, method: &Member, owner: Owner) -> Result<flags::Verdict> {
        self.starts.require_optional(Section::Code, method.code_offset)?;
        let id = self.dex.method_id(method.id)?;
        let name = self.dex.string(id.name)?;
        if name.starts_with(b"<") {
            let shorty = self.dex.string(self.dex.proto_id(id.proto)?.shorty)?;
            if shorty[0] != b'V' || name == b"<clinit>" && shorty.len() != 1 {
                return Ok(Err("has a prototype that no such constructor can have"));
            }
        }
        Ok(flags::check_method(method, name, owner))
    }

    fn check_static_values(&self, offset: u32, fields: &[u32]) -> Result<()> {
        if offset == 0 {
            return Ok(());
        }
        let mut array = self.dex.item(offset, Section::EncodedArrays.name());
        let Some(fields) = fields.get(..array.uleb()? as usize) else {
            return Err(array.error("has more values than its class has static fields"));
        };
        for &field in fields {
            let letter = match Value::read(&mut array, 0)?.kind {
                Kind::Primitive(letter) => Some(letter),
                Kind::Null | Kind::Id(Reference::String | Reference::Type) => Some(b'L'),
                _ => None,
            };
            if letter != self.types.short(self.dex.field_id(field)?.kind) {
                return Err(array.error(format_args!("a value does not fit field {field}")));
            }
        }
        Ok(())
    }

    fn check_annotations(&self) -> Result<()> {
        for &offset in self.starts.of(Section::AnnotationDirectories) {
            let (directory, owner) =
                (self.dex.directory(offset)?, self.owner_of_directory(offset)?);
            self.starts.require_optional(Section::AnnotationSets, directory.class_set)?;
            let is_valid =
                self.is_valid_list(directory.fields, false, Section::AnnotationSets, owner)?
                    && self.is_valid_list(
                        directory.methods,
                        true,
                        Section::AnnotationSets,
                        owner,
                    )?
                    && self.is_valid_list(
                        directory.parameters,
                        true,
                        Section::AnnotationSetLists,
                        owner,
                    )?;
            let name = Section::AnnotationDirectories.name();
            require(is_valid, name, offset as usize, "its members are out of order or mixed")?;
        }
        for &offset in self.starts.of(Section::AnnotationSetLists) {
            for set in read_offsets(&mut self.dex.item(offset, Section::AnnotationSetLists.name()))?
            {
                self.starts.require_optional(Section::AnnotationSets, set)?;
            }
        }
        for &offset in self.starts.of(Section::AnnotationSets) {
            let (mut set, mut previous) =
                (self.dex.item(offset, Section::AnnotationSets.name()), None);
            for annotation in read_offsets(&mut set)? {
                self.starts.require(Section::Annotations, annotation)?;
                // The type follows the visibility.
                let kind = self.dex.item(annotation + 1, Section::Annotations.name()).uleb()?;
                if previous.replace(kind) >= Some(kind) {
                    return Err(set.error("its annotations are out of order"));
                }
            }
        }
        Ok(())
    }

    /// Whether the members are sorted and all in the class `owner`. Each must lead into `target`.
    fn is_valid_list(
        &self,
        list: Annotated<'_>,
        is_method: bool,
        target: Section,
        owner: Option<u32>,
    ) -> Result<bool> {
        let (mut is_valid, mut previous) = (true, None);
        for member in list.entries() {
            self.starts.require(target, member.offset)?;
            is_valid &= previous.replace(member.id) < Some(member.id);
            is_valid &= Some(self.class_of(member.id, is_method)?) == owner;
        }
        Ok(is_valid)
    }

    /// The numbers of one class must follow those of the one before, and fill the section. Their
    /// values are not checked, as each release of Android has added some.
    fn check_hidden_api(&self) -> Result<()> {
        let Some(&offset) = self.starts.of(Section::HiddenApi).first() else { return Ok(()) };
        let mut section = self.dex.item(offset, Section::HiddenApi.name());
        let end = offset as usize + section.usize()?;
        section.array(self.dex.class_count(), 4)?;
        for index in 0..self.dex.class_count() {
            let Some(lists) = hidden_api::lists_of_class(self.dex, index)? else { continue };
            let class = self.dex.class(index)?;
            if lists.position() != section.position() || class.field(class_def::DATA) == 0 {
                return Err(section.error(format_args!("the offset for class {index} is wrong")));
            }
            for count in class.members()?.left {
                section.skip_ulebs(count)?;
            }
        }
        require(section.position() == end, Section::HiddenApi.name(), end, "its size is wrong")
    }
}
