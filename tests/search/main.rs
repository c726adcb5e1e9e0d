//! Questions about a whole firmware: `find`, `extract-dex --all`, `diff`, and what `list` takes.

mod all_code;
mod changes;
mod find;
mod firmware;
mod listing;
mod profiles;
mod support;
