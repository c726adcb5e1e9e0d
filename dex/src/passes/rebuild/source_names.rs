//! The order in which D8 writes code: by a text such as `a.b.Foo$Barvoid run(int,byte[])`, which
//! is the class, then without a space the return type, then the name and the parameters.
//!
//! As nothing ends the class's name, the methods of `Foo` can lie on both sides of `FooBar`'s.

use std::ops::Range;

use crate::base::error::Result;
use crate::base::java::append_java_name;
use crate::base::limits::{Budget, MAX_PARAMETERS};
use crate::items::file::Dex;
use crate::items::ids::type_ids;
use crate::passes::convert::Plan;

/// A longer name is cut, so that no key can be huge. At worst the original is then not found.
const MAX_NAME: usize = 1024;

/// Texts in one buffer, each known by its range.
#[derive(Default)]
struct Texts {
    buffer: Vec<u8>,
    ranges: Vec<Range<usize>>,
}

impl Texts {
    fn get(&self, index: u32) -> &[u8] {
        self.ranges.get(index as usize).map_or(&[], |range| &self.buffer[range.clone()])
    }

    /// Ends the text that has been appended to the buffer since the last one.
    fn finish(&mut self, budget: &mut Budget) -> Result<()> {
        let start = self.ranges.last().map_or(0, |last| last.end);
        self.ranges.push(start..self.buffer.len());
        budget.spend(self.buffer.len() - start, "method ids", 0)
    }
}

/// The methods of `plan` in that order.
pub(super) fn order(plan: &Plan<'_>) -> Result<Vec<u32>> {
    let mut budget = plan.budget;
    let types = type_names(&plan.dex, &mut budget)?;
    let name_of = |class: u32| types.get(plan.classes[class as usize].type_id);
    let mut classes: Vec<u32> = (0..plan.classes.len() as u32).collect();
    // Descriptors sort almost as these names do, which makes the second sort fast.
    classes.sort_unstable_by_key(|&class| plan.classes[class as usize].type_id);
    classes.sort_by_key(|&class| name_of(class));

    // Only the methods of a class and of those whose names begin with its name can mix. Sorting
    // each such family by itself, without that prefix, is several times as fast as sorting all.
    let mut order = Vec::with_capacity(plan.methods.len());
    let (mut keys, mut methods, mut sorted) = (Texts::default(), Vec::new(), Vec::new());
    let mut rest = &classes[..];
    while let Some(&first) = rest.first() {
        let prefix = name_of(first);
        let size = rest.iter().take_while(|&&class| name_of(class).starts_with(prefix)).count();
        for &class in &rest[..size] {
            for method in plan.classes[class as usize].methods.clone() {
                keys.buffer.extend_from_slice(&name_of(class)[prefix.len()..]);
                append_signature(
                    &plan.dex,
                    &types,
                    plan.methods[method as usize].id,
                    &mut keys.buffer,
                )?;
                keys.finish(&mut budget)?;
                methods.push(method);
            }
        }
        sorted.extend(0..methods.len() as u32);
        sorted.sort_unstable_by_key(|&index| keys.get(index));
        order.extend(sorted.drain(..).map(|index| methods[index as usize]));
        keys.buffer.clear();
        keys.ranges.clear();
        methods.clear();
        rest = &rest[size..];
    }
    Ok(order)
}

/// Each type as it is spelled in Java.
fn type_names(dex: &Dex<'_>, budget: &mut Budget) -> Result<Texts> {
    let mut names = Texts::default();
    for id in 0..dex.type_id_count() {
        let descriptor = dex.type_descriptor(id)?;
        append_java_name(&descriptor[..descriptor.len().min(MAX_NAME)], &mut names.buffer);
        names.finish(budget)?;
    }
    Ok(names)
}

fn append_signature(dex: &Dex<'_>, types: &Texts, id: u32, text: &mut Vec<u8>) -> Result<()> {
    let method = dex.method_id(id)?;
    let proto = dex.proto_id(method.proto)?;
    text.extend_from_slice(types.get(proto.returns));
    text.push(b' ');
    text.extend_from_slice(dex.string(method.name)?);
    text.push(b'(');
    let parameters = type_ids(dex.type_list(proto.parameters)?).take(MAX_PARAMETERS);
    for (position, parameter) in parameters.enumerate() {
        if position != 0 {
            text.push(b',');
        }
        text.extend_from_slice(types.get(parameter));
    }
    text.push(b')');
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn types_are_spelled_as_in_java() {
        for (descriptor, name) in [("I", "int"), ("[[B", "byte[][]"), ("[La/b/C$D;", "a.b.C$D[]")] {
            let mut text = Vec::new();
            super::append_java_name(descriptor.as_bytes(), &mut text);
            assert_eq!(text, name.as_bytes());
        }
    }
}
