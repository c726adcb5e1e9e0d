//! Types as Java spells them (`int[]`, `a.B`), and as a DEX does (`[I`, `La/B;`).

const PRIMITIVES: [(char, &str); 9] = [
    ('V', "void"),
    ('Z', "boolean"),
    ('B', "byte"),
    ('S', "short"),
    ('C', "char"),
    ('I', "int"),
    ('J', "long"),
    ('F', "float"),
    ('D', "double"),
];

/// The descriptor of a class in either spelling.
pub(crate) fn class_descriptor(class: &str) -> String {
    if class.ends_with(';') { class.to_owned() } else { format!("L{};", class.replace('.', "/")) }
}

/// The Java spelling of each type in a run of descriptors, such as `I[La/B;`. `None` if it is no
/// such run.
pub(crate) fn spell_types(mut descriptors: &str) -> Option<Vec<String>> {
    let mut types = Vec::new();
    while !descriptors.is_empty() {
        let element = descriptors.trim_start_matches('[');
        let dimensions = descriptors.len() - element.len();
        let name = if let Some(class) = element.strip_prefix('L') {
            let (name, rest) = class.split_once(';')?;
            descriptors = rest;
            name.replace('/', ".")
        } else {
            let (_, name) = PRIMITIVES.iter().find(|(letter, _)| element.starts_with(*letter))?;
            descriptors = &element[1..];
            (*name).to_owned()
        };
        types.push(name + &"[]".repeat(dimensions));
    }
    Some(types)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_of_descriptors_is_split_and_spelled() {
        assert_eq!(spell_types("I[[La/B$C;J").unwrap(), ["int", "a.B$C[][]", "long"]);
        assert_eq!(spell_types(""), Some(Vec::new()));
        for other in ["int", "La/B", "[", "Ié"] {
            assert_eq!(spell_types(other), None, "{other}");
        }
    }
}
