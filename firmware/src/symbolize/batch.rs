//! The lines that are worked on together, and finding their frames on all cores.

use std::sync::OnceLock;

use oattool_reader::crash::{Line, LogFrame};
use rayon::prelude::*;

use crate::report::lossy;

const ESCAPE: char = '\x1b';

#[derive(Default)]
pub(super) struct Batch {
    blocks: Vec<Block>,
    line_count: usize,
    text_size: usize,
}

/// The lines of one read.
struct Block {
    /// The position of its first line in the batch.
    start: usize,
    lines: Vec<Line>,
    /// Their texts, made only if one of them is not valid UTF-8, or is coloured.
    repaired: OnceLock<Vec<String>>,
}

/// The frames of one block.
pub(super) struct Frames<'l> {
    /// Those in an OAT, VDEX, APK, JAR or DEX file, each with its line's position in the batch.
    pub(super) java: Vec<(usize, LogFrame<'l>)>,
    pub(super) has_others: bool,
}

impl Batch {
    pub(super) fn add(&mut self, lines: Vec<Line>) {
        let start = self.line_count;
        self.line_count += lines.len();
        self.text_size += lines.iter().map(|line| line.text().len()).sum::<usize>();
        self.blocks.push(Block { start, lines, repaired: OnceLock::new() });
    }

    pub(super) fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    /// About how many bytes its lines take.
    pub(super) fn memory(&self) -> usize {
        self.text_size + self.line_count * size_of::<Line>()
    }

    pub(super) fn line_count(&self) -> usize {
        self.line_count
    }

    pub(super) fn lines(&self) -> impl Iterator<Item = &Line> {
        self.blocks.iter().flat_map(|block| &block.lines)
    }

    pub(super) fn frames(&self) -> Vec<Frames<'_>> {
        self.blocks.par_iter().map(Block::frames).collect()
    }
}

impl Block {
    fn frames(&self) -> Frames<'_> {
        let mut frames = Frames { java: Vec::with_capacity(self.lines.len()), has_others: false };
        for index in 0..self.lines.len() {
            match LogFrame::parse(self.text(index)) {
                Some(frame) if frame.is_java() => frames.java.push((self.start + index, frame)),
                Some(_) => frames.has_others = true,
                None => {}
            }
        }
        frames
    }

    fn text(&self, index: usize) -> &str {
        let repair =
            || self.lines.iter().map(|line| without_colours(&lossy(line.text()))).collect();
        let plain =
            str::from_utf8(self.lines[index].text()).ok().filter(|text| !text.contains(ESCAPE));
        plain.unwrap_or_else(|| &self.repaired.get_or_init(repair)[index])
    }
}

/// `text` without the sequences that colour it on a terminal, such as `ESC[0;31m`.
fn without_colours(text: &str) -> String {
    let mut parts = text.split(ESCAPE);
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let after = part
            .strip_prefix('[')
            .and_then(|part| part.split_once(|it: char| it.is_ascii_alphabetic()));
        plain += after.map_or(part, |(_, after)| after);
    }
    plain
}
