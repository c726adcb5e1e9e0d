//! One line of a backtrace, in the shapes that Android and the crash reporters print.
//!
//! Android's own follow `Backtrace::FormatFrameData` in libbacktrace, `Unwinder::FormatFrame` in
//! libunwindstack, and ART's `DumpNativeStack`.

/// The ends of the names of files that hold compiled methods or bytecode.
const JAVA_FILES: [&str; 7] = [".oat", ".odex", ".vdex", ".dex", ".jar", ".apk", ".zip"];
/// ART unpacks a compressed DEX into a mapping that it names with these words.
const EXTRACTED_FROM: &str = " extracted in memory from ";

/// A frame of a native backtrace.
///
/// ```
/// use oattool_reader::crash::LogFrame;
///
/// let line = "  #01 pc 0004f1e8  /system/framework/arm/boot.oat (offset 0x2000) (a.B.c+36)";
/// let frame = LogFrame::parse(line).unwrap();
/// assert_eq!((frame.pc(), frame.path()), (0x4f1e8, "/system/framework/arm/boot.oat"));
/// assert_eq!((frame.offset(), frame.function()), (Some(0x2000), Some("a.B.c")));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LogFrame<'l> {
    number: Option<u32>,
    pc: u64,
    path: &'l str,
    extracted_entry: Option<&'l str>,
    offset: Option<u64>,
    function: Option<&'l str>,
    function_offset: u64,
    build_id: Option<&'l str>,
}

impl<'l> LogFrame<'l> {
    /// The frame in `line`, if it has one. Anything may come before it, such as logcat's columns.
    ///
    /// | From | Shape |
    /// |---|---|
    /// | Tombstones, ANR traces, Play Console | `#01 pc 0004f1e8 PATH (offset 0x2000) (NAME+36) (BuildId: 12ab)` |
    /// | Bugly | `2 #01 pc 0004f1e8 PATH (NAME+36) [armeabi-v7a]` |
    /// | Crashlytics | `#01 pc 0x4f1e8 boot.oat (BuildId: 12ab)`, and `1 boot.oat 0x4f1e8 NAME + 36` |
    /// | GrapheneOS | `PATH (NAME+36, pc 4f1e8)` |
    pub fn parse(line: &'l str) -> Option<Self> {
        Self::numbered(line).or_else(|| Self::with_pc_last(line)).or_else(|| Self::in_columns(line))
    }

    /// `#01 pc 0004f1e8  PATH ...`
    fn numbered(line: &'l str) -> Option<Self> {
        // Logcat's columns may have a `#` of their own.
        let (number, after) = memchr::memchr_iter(b'#', line.as_bytes()).find_map(|at| {
            let (number, rest) = first_word(&line[at + 1..]);
            let (word, rest) = first_word(rest);
            Some((number.parse().ok().filter(|_| word == "pc")?, rest))
        })?;
        let (pc, mut rest) = first_word(after);
        let mut frame = Self { number: Some(number), pc: hex(pc)?, ..Self::default() };
        // Android 9's libunwindstack puts the offset before the path.
        if let Some((remark, after)) = in_parentheses(rest.trim_start()) {
            frame.add_remark(remark);
            rest = after;
        }
        frame.add_path_and_remarks(rest.trim_start());
        Some(frame)
    }

    /// `PATH (NAME+36, pc 4f1e8)` or `PATH (pc 4f1e8)`
    fn with_pc_last(line: &'l str) -> Option<Self> {
        let (before, pc) = line.trim_end().strip_suffix(')')?.rsplit_once("pc ")?;
        let (place, function) = match before.strip_suffix(", ") {
            Some(before) => before.split_once(" (")?,
            None => (before.strip_suffix(" (")?, ""),
        };
        let mut frame = Self { pc: hex(pc)?, ..Self::default() };
        frame.set_path(&place[place.find("[anon:").or_else(|| place.find('/'))?..]);
        frame.add_remark(function.strip_prefix("deleted) (").unwrap_or(function));
        Some(frame)
    }

    /// `1  boot.oat  0x4f1e8 NAME + 36`
    fn in_columns(line: &'l str) -> Option<Self> {
        let (number, rest) = first_word(line);
        let number = number.parse().ok()?;
        let (path, rest) = first_word(rest);
        let (pc, rest) = first_word(rest);
        if !path.contains('.') || !pc.starts_with("0x") {
            return None;
        }
        let mut frame = Self { number: Some(number), pc: hex(pc)?, path, ..Self::default() };
        let (function, remarks) = rest.split_at(rest.find('(').unwrap_or(rest.len()));
        frame.add_remark(function.trim());
        frame.add_remarks(remarks);
        Some(frame)
    }

    fn add_path_and_remarks(&mut self, text: &'l str) {
        // A path may have spaces in it. Bugly ends the line with the ABI in brackets.
        let bytes = text.as_bytes();
        let end = memchr::memchr2_iter(b' ', b'\t', bytes)
            .find(|&space| matches!(bytes.get(space + 1), Some(b'(' | b'[')));
        let (path, remarks) = text.split_at(end.unwrap_or(text.len()));
        self.set_path(path.trim_end());
        self.add_remarks(remarks);
    }

    /// Takes the archive out of `[anon:dalvik-classes2.dex extracted in memory from A.apk!classes2.dex]`.
    fn set_path(&mut self, path: &'l str) {
        self.path = path;
        if memchr::memchr(b' ', path.as_bytes()).is_some()
            && let Some((mapping, source)) = path.split_once(EXTRACTED_FROM)
        {
            let source = source.trim_end_matches(']');
            self.path = source.rsplit_once('!').map_or(source, |(archive, _)| archive);
            self.extracted_entry = mapping.rsplit_once("dalvik-").map(|(_, entry)| entry);
        }
    }

    fn add_remarks(&mut self, mut text: &'l str) {
        while let Some((remark, rest)) = in_parentheses(text.trim_start()) {
            self.add_remark(remark);
            text = rest;
        }
    }

    fn add_remark(&mut self, remark: &'l str) {
        if let Some(offset) = remark.strip_prefix("offset ") {
            self.offset = hex(offset);
        } else if let Some(id) = remark.strip_prefix("BuildId:") {
            let is_id = |id: &&str| !id.is_empty() && id.bytes().all(|c| c.is_ascii_hexdigit());
            self.build_id = Some(id.trim()).filter(is_id);
        } else if self.function.is_none() && !matches!(remark, "" | "???" | "deleted" | "Missing") {
            // Android leaves out `+0`.
            let split = remark.rsplit_once('+');
            let split = split.and_then(|(name, offset)| Some((name, offset.trim().parse().ok()?)));
            let (name, offset) = split.unwrap_or((remark, 0));
            (self.function, self.function_offset) = (Some(name.trim_end()), offset);
        }
    }

    /// Its number in the backtrace, where the shape has one. 0 is the innermost.
    pub fn number(&self) -> Option<u32> {
        self.number
    }

    /// The number after `pc`. What it counts from depends on the file and on the release.
    pub fn pc(&self) -> u64 {
        self.pc
    }

    /// The path on the device. Crashlytics gives only the name of the file.
    pub fn path(&self) -> &'l str {
        self.path
    }

    /// The entry of the archive at [`LogFrame::path`], if ART ran an unpacked copy of it.
    pub fn extracted_entry(&self) -> Option<&'l str> {
        self.extracted_entry
    }

    /// Where in the file the mapping starts, if the frame says so.
    pub fn offset(&self) -> Option<u64> {
        self.offset
    }

    /// The name that the device found for the function.
    pub fn function(&self) -> Option<&'l str> {
        self.function
    }

    /// How many bytes into [`LogFrame::function`] the pc lies.
    pub fn function_offset(&self) -> u64 {
        self.function_offset
    }

    /// The file's build ID, in hex.
    pub fn build_id(&self) -> Option<&'l str> {
        self.build_id
    }

    /// Whether the file is named like one that holds compiled methods or bytecode, rather than
    /// like a native library.
    pub fn is_java(&self) -> bool {
        JAVA_FILES.iter().any(|end| self.path.ends_with(end))
    }

    /// Whether the frame's build ID is `own`; `None` if either is missing. Some reporters keep only
    /// the first 16 bytes.
    pub(super) fn has_build_id(&self, own: Option<&[u8]>) -> Option<bool> {
        let (logged, own) = (self.build_id?, own?);
        let byte =
            |index: usize| u8::from_str_radix(logged.get(2 * index..2 * index + 2)?, 16).ok();
        let own = if logged.len() == 32 { own.get(..16).unwrap_or(own) } else { own };
        Some(logged.len() == 2 * own.len() && (0..own.len()).all(|at| byte(at) == Some(own[at])))
    }
}

/// The first word of `text`, and what follows it. What was pasted from a web page may have other
/// spaces than ASCII's.
fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_ascii_start();
    // Nearly every word is plain ASCII, and needs no decoding.
    match text.bytes().position(|byte| !byte.is_ascii_graphic()) {
        None => (text, ""),
        Some(end) if text.as_bytes()[end] == b' ' => (&text[..end], &text[end + 1..]),
        Some(_) => {
            let text = text.trim_start();
            text.split_once(char::is_whitespace).unwrap_or((text, ""))
        }
    }
}

fn hex(text: &str) -> Option<u64> {
    u64::from_str_radix(text.strip_prefix("0x").unwrap_or(text), 16).ok()
}

/// What stands in the parentheses that open `text`, and what follows them. A signature has
/// parentheses of its own.
fn in_parentheses(text: &str) -> Option<(&str, &str)> {
    let inner = text.strip_prefix('(')?;
    let mut depth = 0usize;
    for at in memchr::memchr2_iter(b'(', b')', inner.as_bytes()) {
        match inner.as_bytes()[at] {
            b'(' => depth += 1,
            _ if depth == 0 => return Some((&inner[..at], &inner[at + 1..])),
            _ => depth -= 1,
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> LogFrame<'_> {
        LogFrame::parse(line).unwrap_or_else(|| panic!("no frame in {line}"))
    }

    #[test]
    fn every_shape_gives_the_same_frame() {
        for line in [
            "      #01 pc 000000000000e5ed  /a/b.oat (a.B.c+20)",
            "12-20 10:00:00.000  42  42 F DEBUG   :     #01 pc 0000e5ed  /a/b.oat (a.B.c+20)",
            "I/DEBUG   (  180):     #01  pc 0000e5ed  /a/b.oat (a.B.c+20)",
            "  native: #01 pc 0000e5ed  /a/b.oat (deleted) (a.B.c+20)",
            "  #01  pc 0x000000000000e5ed  /a/b.oat (a.B.c+20)",
            "2 #01 pc 0000e5ed /a/b.oat (a.B.c+20) [armeabi-v7a::0123]",
            "#01 pc 0xe5ed /a/b.oat (a.B.c + 20)",
            "#01\u{a0}pc\t0000e5ed\u{a0}\u{a0}/a/b.oat\t(a.B.c+20)",
            "1   /a/b.oat        0xe5ed a.B.c + 20",
            "    /a/b.oat (a.B.c+20, pc e5ed)",
        ] {
            let frame = parse(line);
            assert_eq!((frame.pc, frame.path), (0xe5ed, "/a/b.oat"), "{line}");
            assert_eq!((frame.function, frame.function_offset), (Some("a.B.c"), 20), "{line}");
        }
    }

    #[test]
    fn the_offset_has_three_spellings() {
        for rest in
            ["/b.oat (offset 0x2000)", "/b.oat (offset 2000) (???)", "(offset 0x2000)  /b.oat"]
        {
            let line = format!("#00 pc 10 {rest}");
            let frame = parse(&line);
            assert_eq!((frame.path, frame.offset, frame.function), ("/b.oat", Some(0x2000), None));
        }
    }

    #[test]
    fn a_name_may_hold_parentheses_and_brackets() {
        let frame = parse("#00 pc 10  /a b/c.odex (int a.B.c(int[]) [DEDUPED]+4) (BuildId: 12AB)");
        assert_eq!(
            (frame.path, frame.function),
            ("/a b/c.odex", Some("int a.B.c(int[]) [DEDUPED]"))
        );
        assert_eq!(frame.has_build_id(Some(&[0x12, 0xab])), Some(true));
        assert_eq!(frame.has_build_id(Some(&[0x12, 0xab, 0])), Some(false));
    }

    #[test]
    fn an_unpacked_dex_names_its_archive() {
        for place in [
            "[anon:dalvik-classes2.dex extracted in memory from /x/base.apk!classes2.dex]",
            "/dev/ashmem/dalvik-classes2.dex extracted in memory from /x/base.apk (deleted)",
        ] {
            for line in
                [format!("#03 pc 10  {place} (a.B.c+2)"), format!("{place} (a.B.c+2, pc 10)")]
            {
                let frame = parse(&line);
                assert_eq!(
                    (frame.path, frame.extracted_entry),
                    ("/x/base.apk", Some("classes2.dex"))
                );
                assert_eq!(frame.function, Some("a.B.c"));
            }
        }
    }

    #[test]
    fn registers_maps_and_libraries_are_no_java_frames() {
        for line in [
            "    ip becb20bc  sp becb3d20  lr 73effa4d  pc 73ed1e1c  cpsr a00f0030",
            "memory near pc (/data/app/x/oat/arm/base.odex):",
            "    70f78000-70f7a000 r-xp 001db000 fd:00 1967  /system/framework/arm64/boot.oat",
            "    #00 pc 0001cb16  /data/app/x/base.apk!libx.so (offset 0x1000)",
        ] {
            assert!(!LogFrame::parse(line).is_some_and(|frame| frame.is_java()), "{line}");
        }
    }
}
