//! The value of each edit's flag.

use oattool_firmware::patch::{Content, Edit};

use crate::commands::numbers;

type Parsed = Result<Edit, String>;

fn pair(text: &str, make: impl Fn(&str, &str) -> Parsed) -> Parsed {
    let (left, right) = text.split_once('=').ok_or("there is no `=` in it")?;
    make(left, right)
}

fn indexed(text: &str, make: impl Fn(usize, &str) -> Parsed) -> Parsed {
    pair(text, |index, value| make(numbers::word(index)? as usize, value))
}

pub(super) fn make_return(text: &str) -> Parsed {
    pair(text, |method, value| Ok(Edit::Return(method.into(), value.into())))
}

pub(super) fn store_dex(_: &str) -> Parsed {
    Ok(Edit::StoreDex)
}

pub(super) fn match_libraries(_: &str) -> Parsed {
    Ok(Edit::MatchLibraries)
}

pub(super) fn code_offset(text: &str) -> Parsed {
    pair(text, |method, offset| Ok(Edit::CodeOffset(method.into(), numbers::word(offset)?)))
}

pub(super) fn redirect(text: &str) -> Parsed {
    pair(text, |method, donor| Ok(Edit::Redirect(method.into(), donor.into())))
}

pub(super) fn clear(text: &str) -> Parsed {
    Ok(Edit::Clear(text.into()))
}

pub(super) fn code(text: &str) -> Parsed {
    pair(text, |method, file| Ok(Edit::Code(method.into(), Content::File(file.into()))))
}

pub(super) fn class_status(text: &str) -> Parsed {
    pair(text, |class, status| Ok(Edit::ClassStatus(class.into(), status.into())))
}

pub(super) fn set_key(text: &str) -> Parsed {
    pair(text, |key, value| Ok(Edit::SetKey(key.into(), value.into())))
}

pub(super) fn remove_key(text: &str) -> Parsed {
    Ok(Edit::RemoveKey(text.into()))
}

pub(super) fn dex_location(text: &str) -> Parsed {
    indexed(text, |index, path| Ok(Edit::DexLocation(index, path.into())))
}

pub(super) fn dex_checksum(text: &str) -> Parsed {
    indexed(text, |index, hex| Ok(Edit::DexChecksum(index, numbers::hex_word(hex)?)))
}

pub(super) fn match_apk(text: &str) -> Parsed {
    Ok(Edit::MatchApk(Content::File(text.into())))
}

pub(super) fn match_boot(text: &str) -> Parsed {
    Ok(Edit::MatchBoot(text.into()))
}

pub(super) fn replace_dex(text: &str) -> Parsed {
    indexed(text, |index, file| Ok(Edit::ReplaceDex(index, Content::File(file.into()))))
}
