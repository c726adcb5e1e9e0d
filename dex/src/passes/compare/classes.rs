//! Pairing the classes of two files and their members by name, and listing what differs.

use std::cmp::Ordering;

use super::code::CodeMatch;
use super::difference::{Comparison, Difference, DifferenceKind, Likeness};
use super::ids::Matcher;
use super::members::{Described, describe};
use crate::base::error::Result;
use crate::base::header::class_def;
use crate::base::mutf8::decode_mutf8;
use crate::base::opcode::Reference;
use crate::classes::code::Code;
use crate::items::file::Dex;
use crate::items::value::Value;

/// Where two sorted lists have one name.
enum Found<'l, T> {
    Left(&'l T),
    Right(&'l T),
    Both(&'l T, &'l T),
}

/// Merges two lists that are sorted by `name`.
fn merge<'l, T>(mut left: &'l [T], mut right: &'l [T], name: fn(&T) -> &[u8]) -> Vec<Found<'l, T>> {
    let mut merged = Vec::new();
    while let ([ours, left_rest @ ..], [theirs, right_rest @ ..]) = (left, right) {
        let order = name(ours).cmp(name(theirs));
        merged.push(match order {
            Ordering::Less => Found::Left(ours),
            Ordering::Greater => Found::Right(theirs),
            Ordering::Equal => Found::Both(ours, theirs),
        });
        if order.is_le() {
            left = left_rest;
        }
        if order.is_ge() {
            right = right_rest;
        }
    }
    merged.extend(left.iter().map(Found::Left));
    merged.extend(right.iter().map(Found::Right));
    merged
}

/// A class, with its position among the class definitions.
struct NamedClass<'a> {
    descriptor: &'a [u8],
    index: u32,
}

/// The comparison of two whole files.
pub(super) struct FileMatch<'m, 'a> {
    matcher: &'m mut Matcher<'a>,
    allow_quickened: bool,
    /// The descriptor of the class that is being compared.
    class: &'a [u8],
    found: Comparison,
}

impl<'m, 'a> FileMatch<'m, 'a> {
    pub(super) fn run(matcher: &'m mut Matcher<'a>, allow_quickened: bool) -> Result<Comparison> {
        let mut this = Self { matcher, allow_quickened, class: &[], found: Comparison::default() };
        let left = this.sorted_classes(this.matcher.left)?;
        let right = this.sorted_classes(this.matcher.right)?;
        for found in merge(&left, &right, |class| class.descriptor) {
            let (Found::Left(class) | Found::Right(class) | Found::Both(class, _)) = found;
            this.class = class.descriptor;
            match found {
                Found::Left(_) => this.report(DifferenceKind::OnlyLeft, None)?,
                Found::Right(_) => this.report(DifferenceKind::OnlyRight, None)?,
                Found::Both(left, right) => this.compare_class(left.index, right.index)?,
            }
        }
        Ok(this.found)
    }

    fn sorted_classes(&mut self, dex: Dex<'a>) -> Result<Vec<NamedClass<'a>>> {
        let mut classes = Vec::new();
        for index in 0..dex.class_count() {
            let descriptor = dex.class(index)?.descriptor()?;
            self.matcher.spend(descriptor.len())?;
            classes.push(NamedClass { descriptor, index });
        }
        classes.sort_by_key(|class| class.descriptor);
        Ok(classes)
    }

    fn report(&mut self, kind: DifferenceKind, member: Option<&Described<'_>>) -> Result<()> {
        self.matcher.spend(self.class.len())?;
        self.found.differences.push(Difference {
            class: decode_mutf8(self.class).into_owned(),
            member: member.map(|member| decode_mutf8(&member.name).into_owned()),
            method_ids: None,
            kind,
            pc: None,
        });
        Ok(())
    }

    fn compare_class(&mut self, left_index: u32, right_index: u32) -> Result<()> {
        let (left_dex, right_dex) = (self.matcher.left, self.matcher.right);
        let (left, right) = (left_dex.class(left_index)?, right_dex.class(right_index)?);
        let both = |field| (left.field(field), right.field(field));

        let (flags, superclass) = (both(class_def::ACCESS_FLAGS), both(class_def::SUPERCLASS));
        let interfaces = both(class_def::INTERFACES);
        if flags.0 != flags.1
            || !self.matcher.same_id(Reference::Type, superclass.0, superclass.1)?
            || !self.matcher.same_type_list(interfaces.0, interfaces.1)?
        {
            self.report(DifferenceKind::Declaration, None)?;
        }
        let (ours, theirs) = both(class_def::ANNOTATIONS);
        let (ours, theirs) = (left_dex.directory(ours)?, right_dex.directory(theirs)?);
        if !self.matcher.same_set(ours.class_set, theirs.class_set)? {
            self.report(DifferenceKind::Annotations, None)?;
        }
        let (ours, theirs) = both(class_def::SOURCE_FILE);
        if !self.matcher.same_id(Reference::String, ours, theirs)? {
            self.report(DifferenceKind::DebugInfo, None)?;
        }

        let left = describe(self.matcher, left_dex, left_index)?;
        let right = describe(self.matcher, right_dex, right_index)?;
        for found in merge(&left, &right, |member| &member.name) {
            match found {
                Found::Left(member) => self.report(DifferenceKind::OnlyLeft, Some(member))?,
                Found::Right(member) => self.report(DifferenceKind::OnlyRight, Some(member))?,
                Found::Both(left, right) => self.compare_member(left, right)?,
            }
        }
        Ok(())
    }

    fn compare_member(&mut self, left: &Described<'a>, right: &Described<'a>) -> Result<()> {
        let first = self.found.differences.len();
        if left.member.access_flags != right.member.access_flags
            || left.hidden_api != right.hidden_api
        {
            self.report(DifferenceKind::Declaration, Some(left))?;
        }
        if !self.matcher.same_set(left.annotations, right.annotations)?
            || !self
                .matcher
                .same_set_list(left.parameter_annotations, right.parameter_annotations)?
        {
            self.report(DifferenceKind::Annotations, Some(left))?;
        }
        let same_value = match (left.value, right.value) {
            (None, None) => true,
            (Some(mut left), Some(mut right)) => {
                self.matcher.same_value(&mut left, &mut right, 0)?
            }
            (Some(mut one), None) | (None, Some(mut one)) => Value::read(&mut one, 0)?.is_default(),
        };
        if !same_value {
            self.report(DifferenceKind::Value, Some(left))?;
        }
        if left.member.is_method {
            let pc = self.compare_code(left, right)?;
            for difference in &mut self.found.differences[first..] {
                difference.method_ids = Some([left.member.id, right.member.id]);
                difference.pc = pc.filter(|_| difference.kind == DifferenceKind::Bytecode);
            }
        }
        Ok(())
    }

    /// Gives the position at which the bytecode differs, if both have some and it does.
    fn compare_code(&mut self, left: &Described<'a>, right: &Described<'a>) -> Result<Option<u32>> {
        let code = match (left.member.code_offset, right.member.code_offset) {
            (0, 0) => return Ok(None),
            (0, _) | (_, 0) => {
                return self.report(DifferenceKind::Bytecode, Some(left)).map(|()| None);
            }
            (ours, theirs) => [
                Code::read(self.matcher.left, left.member.id, ours)?,
                Code::read(self.matcher.right, right.member.id, theirs)?,
            ],
        };
        let mut code = CodeMatch::new(self.matcher, code, self.allow_quickened);
        match code.bytecode()? {
            Likeness::Different(pc) => {
                self.report(DifferenceKind::Bytecode, Some(left))?;
                return Ok(Some(pc));
            }
            Likeness::Undecided(count) => self.found.undecided += count,
            Likeness::Same => {}
        }
        if !code.same_debug_info()? {
            self.report(DifferenceKind::DebugInfo, Some(left))?;
        }
        Ok(None)
    }
}
