//! The libraries that an app was compiled with, as its key `classpath` states them.
//!
//! ```text
//! /a.jar*123*/b.jar*456*                              Android 7 and 8.0
//! PCL[/a.jar*123:/a.jar!classes2.dex*456]             8.1
//! PCL[]{PCL[/a.jar*123]#PCL[/b.jar*456]};DLC[]        10, with shared libraries and a parent
//! ```
//!
//! Follows `OatFile::EncodeDexFileDependencies`, and `ClassLoaderContext` in ART's
//! `runtime/class_loader_context.cc`.

use std::ops::Range;

use crate::format::rules::CONTEXT_KEY;
use crate::oat::Oat;
use crate::tables::record::split_location;

/// One APK or JAR among the class loaders that an app was compiled with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Library {
    location: String,
    checksums: Vec<u32>,
    /// Where the key has all its DEX files.
    span: Range<usize>,
}

impl Library {
    /// Those that `oat` states, in their order.
    pub fn all_of(oat: &Oat<'_>) -> Vec<Self> {
        Self::parse(oat.key(CONTEXT_KEY).unwrap_or_default())
    }

    /// Those in this value of the key `classpath`.
    pub fn parse(key: &[u8]) -> Vec<Self> {
        let separators: &[u8] = if key.contains(&b'[') { b"[]:" } else { b"*" };
        let (mut libraries, mut start): (Vec<Self>, _) = (Vec::new(), 0);
        while let Some(star) = key[start..].iter().position(|&byte| byte == b'*') {
            let star = start + star;
            let before = key[start..star].iter().rposition(|byte| separators.contains(byte));
            let from = before.map_or(start, |at| start + at + 1);
            let end =
                star + 1 + key[star + 1..].iter().take_while(|it| it.is_ascii_digit()).count();
            start = key.len().min(end + 1);
            let Ok(checksum) = String::from_utf8_lossy(&key[star + 1..end]).parse() else {
                continue;
            };
            let archive = split_location(&key[from..star]).0;
            let (location, is_first) =
                (String::from_utf8_lossy(archive), archive.len() == star - from);
            match libraries.last_mut() {
                Some(last) if !is_first && last.location == location => {
                    last.checksums.push(checksum);
                    last.span.end = end;
                }
                _ => libraries.push(Self {
                    location: location.into(),
                    checksums: vec![checksum],
                    span: from..end,
                }),
            }
        }
        libraries
    }

    /// Its path on the device. A split of the app itself may have only its name.
    pub fn location(&self) -> &str {
        &self.location
    }

    /// Whether it was compiled with an archive whose DEX files have these location `checksums`.
    pub fn fits(&self, checksums: &[u32]) -> bool {
        // During Android 14, their XOR took the place of the list.
        self.checksums == checksums || self.checksums == [combined(checksums)]
    }

    /// `key`, with the present checksums of each library that does not fit them. `is_combined` says
    /// whether the release states one checksum for a whole archive.
    #[doc(hidden)]
    pub fn updated(
        key: &[u8],
        is_combined: bool,
        present: impl Fn(&Self) -> Option<Vec<u32>>,
    ) -> Vec<u8> {
        let (multidex, between) = if key.contains(&b'[') { ('!', ":") } else { (':', "*") };
        let mut new = key.to_vec();
        for library in Self::parse(key).iter().rev() {
            let Some(mut checksums) = present(library).filter(|it| !library.fits(it)) else {
                continue;
            };
            if is_combined {
                checksums = vec![combined(&checksums)];
            }
            let spell = |(index, checksum): (usize, &u32)| match index {
                0 => format!("{}*{checksum}", library.location),
                _ => format!("{}{multidex}classes{}.dex*{checksum}", library.location, index + 1),
            };
            let entries: Vec<String> = checksums.iter().enumerate().map(spell).collect();
            new.splice(library.span.clone(), entries.join(between).into_bytes());
        }
        new
    }
}

/// Follows `DexFileLoader::GetMultiDexChecksum`, which starts from 1.
pub(super) fn combined(checksums: &[u32]) -> u32 {
    checksums.iter().fold(1, |all, one| all ^ one)
}

#[cfg(test)]
mod tests {
    use super::Library;

    fn parse(key: &str) -> Vec<(String, Vec<u32>)> {
        Library::parse(key.as_bytes()).into_iter().map(|it| (it.location, it.checksums)).collect()
    }

    #[test]
    fn each_spelling_gives_the_same_libraries() {
        let expected = [("/a.jar".to_owned(), vec![1, 2]), ("b.apk".to_owned(), vec![3])];
        assert_eq!(parse("/a.jar*1*/a.jar:classes2.dex*2*b.apk*3*"), expected);
        assert_eq!(parse("PCL[/a.jar*1:/a.jar!classes2.dex*2:b.apk*3]"), expected);
        assert_eq!(
            parse("PCL[]{PCL[/a.jar*1:/a.jar!classes2.dex*2]#DLC[]};PCL[b.apk*3]"),
            expected
        );
        assert_eq!([parse("&"), parse("PCL[]"), parse("PCL[a*]*")].concat(), []);
    }

    #[test]
    fn only_a_stale_library_is_written_anew() {
        let updated = |key: &str, is_combined| {
            let present = |it: &Library| (it.location == "/a.jar").then(|| vec![4, 1]);
            String::from_utf8(Library::updated(key.as_bytes(), is_combined, present)).unwrap()
        };
        assert_eq!(updated("PCL[/a.jar*9:b*3]", false), "PCL[/a.jar*4:/a.jar!classes2.dex*1:b*3]");
        assert_eq!(updated("PCL[/a.jar*9:b*3]", true), "PCL[/a.jar*4:b*3]");
        assert_eq!(updated("/a.jar*9*", false), "/a.jar*4*/a.jar:classes2.dex*1*");
    }
}
