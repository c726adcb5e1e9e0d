//! The numbers and hashes that a compiler puts into the names that it makes up.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;

/// What stays of a name is in a group.
static MADE_UP: LazyLock<Regex> = LazyLock::new(|| {
    let shapes = [
        // D8's and R8's `Foo$$ExternalSyntheticLambda3` and `Foo$$ExternalSyntheticOutline0`.
        r"(\$\$(?:External|Internal)Synthetic[A-Za-z]+)[\d$][\w$]*",
        // Their older `-$$Lambda$Foo$HASH` and `$r8$lambda$HASH`, and Jack's `-$Lambda$HASH`.
        r"(-\$\$?Lambda\$|\$r8\$lambda\$)[\w$-]+",
        // Jack's `-wrap0` and `-get1`.
        r"(-(?:wrap|get|set))\d+\b",
        // `lambda$run$3`, `access$000` and `Foo$1`.
        r"(\$)\d+",
    ];
    Regex::new(&format!("(?-u){}", shapes.join("|"))).expect("the shapes are valid")
});

/// `text` with an `N` for each of them.
pub(super) fn without_numbering(text: &str) -> Cow<'_, str> {
    match text.starts_with("const-string") {
        true => text.into(),
        false => MADE_UP.replace_all(text, "${1}${2}${3}${4}N"),
    }
}

#[cfg(test)]
mod tests {
    use super::without_numbering;

    #[test]
    fn only_made_up_names_lose_their_numbers() {
        for (name, plain) in [
            ("La/B$$ExternalSyntheticLambda12;->run()V", "La/B$$ExternalSyntheticLambdaN;->run()V"),
            ("La/-$$Lambda$B$x-9_Z;", "La/-$$Lambda$N;"),
            ("La/B$2;->lambda$run$10(La/B$C3;)V", "La/B$N;->lambda$run$N(La/B$C3;)V"),
            ("const-string v0, \"$1\"", "const-string v0, \"$1\""),
        ] {
            assert_eq!(without_numbering(name), plain);
        }
    }
}
