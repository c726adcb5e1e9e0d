//! Makes from the fixtures what dex2oat and dexopt would, without the code that is under test.

pub mod bytes;
pub mod compact;
pub mod holders;
pub mod meaning;
pub mod quicken;
pub mod run;

use bytes::{members, put_uleb, seal};

/// Version 035, with every instruction that can be quickened.
pub const PLAIN: &[u8] = include_bytes!("../../../../fixtures/extract/plain.dex");
/// Version 039, with every kind of item.
pub const RICH: &[u8] = include_bytes!("../../../../fixtures/extract/rich.dex");

/// `PLAIN`, with `second()` using the code item of `first()`.
pub fn with_shared_code() -> Vec<u8> {
    let view = oattool_dex::Dex::parse(PLAIN).unwrap();
    let all = members(PLAIN);
    let named = |name: &[u8]| {
        let mut methods = all.iter().filter(|member| member.code != 0);
        methods.find(|method| view.method_name(method.id).unwrap().name() == name).unwrap()
    };
    let mut offset = Vec::new();
    put_uleb(&mut offset, named(b"first").code as u32);
    let mut dex = PLAIN.to_vec();
    dex[named(b"second").code_field.clone()].copy_from_slice(&offset);
    seal(&mut dex);
    dex
}

/// A copy whose members are, in turn, on each of Android 9's four hidden API lists.
pub fn with_hidden_api_flags(original: &[u8], first_list: usize) -> Vec<u8> {
    let mut dex = original.to_vec();
    for (list, member) in (first_list..).zip(members(original)) {
        let flags = &mut dex[member.flags_field];
        if list & 1 != 0 {
            flags[0] ^= 0b111;
        }
        match (list & 2 != 0, member.flags & 0x100 != 0) {
            (true, false) => flags[0] |= 0x20,
            (true, true) => flags[1] |= (0x200 >> 7) as u8,
            (false, _) => {}
        }
    }
    bytes::store_adler(&mut dex);
    dex
}

/// A copy whose first string is moved behind the last, under the old checksum, as Android 8 does
/// with the strings of a profile.
pub fn reordered(original: &[u8]) -> Vec<u8> {
    let (count, ids) = (bytes::word(original, 56), bytes::word(original, 60));
    let offset = |id: usize| bytes::word(original, ids + 4 * id);
    let (start, length, last) = (offset(0), offset(1) - offset(0), offset(count - 1));
    let end = last + original[last + 1..].iter().position(|&byte| byte == 0).unwrap() + 2;
    let mut dex = original.to_vec();
    dex[start..end].rotate_left(length);
    bytes::set(&mut dex, ids, end - length);
    for id in 1..count {
        bytes::set(&mut dex, ids + 4 * id, offset(id) - length);
    }
    dex
}
