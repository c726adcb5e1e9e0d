//! One method's maps, written out in each of ART's encodings.
//!
//! `Demo.viaCall` gets 8 bytes of x86 code and one safepoint, at native offset 6. References are
//! live there in esi and at `[sp+8]`. Where the encoding can say so, the safepoint lies in
//! `Demo.answer`, which is inlined at bytecode position 0.

use test_support::scratch::Scratch;

/// The method ids in `fixtures/classes.dex`.
const ANSWER: u32 = 1;
const ESI: u32 = 1 << 6;
const THIRD_SLOT: u32 = 1 << 2;

/// Bit fields, lowest first.
#[derive(Default)]
struct Bits(Vec<bool>);

impl Bits {
    fn put(&mut self, width: u32, values: &[u32]) -> &mut Self {
        for value in values {
            self.0.extend((0..width).map(|bit| value >> bit & 1 == 1));
        }
        self
    }

    /// A table of Android 10 or later with one row, whose cells have 8 bits and are given as stored.
    fn table(&mut self, has_flag: bool, row: &[u32]) -> &mut Self {
        self.put(has_flag.into(), &[0]).put(4, &[1]).put(4, &vec![8; row.len()]).put(8, row)
    }

    fn bytes(&self) -> Vec<u8> {
        let byte =
            |bits: &[bool]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
        self.0.chunks(8).map(byte).collect()
    }
}

fn bytes(values: &[u32]) -> Vec<u8> {
    Bits::default().put(8, values).bytes()
}

/// The tables in the order of the method header; an empty one is absent. The rest of the header
/// follows them.
pub(crate) struct Encoded {
    tables: Vec<Vec<u8>>,
    header: Vec<u32>,
}

/// Frame size, core spills (esi and the return address), floating-point spills, and code size.
const FRAME_AND_SIZE: [u32; 4] = [32, ESI | 1 << 8, 0, 8];

/// Quick keeps v0 in esi, and has it live. A catch block follows.
pub(crate) fn quick() -> Encoded {
    let (mapping, vmap, gc_map) = ([2, 1, 6, 0, 7, 4], [2, 2, 1], [1 | 1 << 3, 0, 1, 0, 6, 1]);
    Encoded {
        tables: vec![bytes(&mapping), bytes(&vmap), bytes(&gc_map)],
        header: FRAME_AND_SIZE.into(),
    }
}

pub(crate) fn android6() -> Encoded {
    // One byte each for the two positions and the register mask, and a catalog with a large entry.
    let mut maps = Bits::default();
    maps.put(32, &[0]).put(16, &[1 << 7 | 1 << 10 | 1 << 13]).put(32, &[1, 1, 1]);
    maps.put(8, &[6]).put(32, &[1000]).put(8, &[ESI, THIRD_SLOT, 0, 6]);
    Encoded { tables: vec![vec![], maps.bytes(), vec![]], header: FRAME_AND_SIZE.into() }
}

pub(crate) fn android7() -> Encoded {
    let header = [0, 1, 5, 1, 8, 16, 16, 24, 32, 8, 16, 16, 16];
    let (row, catalog, inlined) = ([6, 1, 1, ESI, THIRD_SLOT], [5], [ANSWER << 1 | 1, 3]);
    Encoded {
        tables: vec![bytes(&[&header[..], &row, &catalog, &inlined].concat())],
        header: FRAME_AND_SIZE.into(),
    }
}

pub(crate) fn android8() -> Encoded {
    let header = [0, 0, 0, 0, 1, 8, 16, 16, 24, 24, 24, 1, 8, 1, 8, 0, 0, 0, 0, 1, 8, 16, 16, 16];
    let (row, masks, inlined) = ([6, 1, 1], [ESI, THIRD_SLOT], [1, 3]);
    let maps = bytes(&[&header[..], &row, &masks, &inlined].concat());
    Encoded { tables: vec![maps, bytes(&[1, ANSWER, 0])], header: FRAME_AND_SIZE.into() }
}

/// `callee` is the row that names the inlined method.
fn bit_tables(opening: &mut Bits, has_flags: bool, callee: &[u32]) -> Vec<u8> {
    let rows: [&[u32]; 5] =
        [&[0, 7, 1, 1, 1, 1, 0, 0], &[2, 7], &[THIRD_SLOT], &[0, 3, 1, 0, 0, 0], callee];
    rows.iter().fold(opening, |bits, row| bits.table(has_flags, row)).bytes()
}

pub(crate) fn android10() -> Encoded {
    let maps = bit_tables(Bits::default().put(4, &[2, 0, 0, 1]), true, &[ANSWER + 1]);
    Encoded { tables: vec![maps], header: vec![8] }
}

/// The flags of the five tables take a byte after the nibbles.
pub(crate) fn android11() -> Encoded {
    let mut opening = Bits::default();
    opening.put(4, &[1, 2, 0, 0, 1, 12]).put(8, &[0b11111]);
    Encoded { tables: vec![bit_tables(&mut opening, false, &[ANSWER + 1])], header: vec![8] }
}

/// The inlined method is in the caller's DEX, or else in the first of the boot class path.
pub(crate) fn android15(is_in_boot: bool) -> Encoded {
    let mut opening = Bits::default();
    opening.put(4, &[1, 8, 2, 0, 0, 1, 12]).put(8, &[0b11111]);
    let callee = [ANSWER + 1, is_in_boot.into(), is_in_boot.into()];
    Encoded { tables: vec![bit_tables(&mut opening, false, &callee)], header: vec![] }
}

impl Encoded {
    /// Builds `a.odex` of this version, and gives the address of the code. `more` goes into its spec.
    pub(crate) fn build(&self, scratch: &Scratch, version: u16, more: &str) -> u64 {
        let maps = self.tables.concat();
        let start = 4 * (self.tables.len() + self.header.len());
        let (mut words, mut distance) = (Vec::new(), start + maps.len());
        for table in &self.tables {
            words.push(if table.is_empty() { 0 } else { distance as u32 });
            distance -= table.len();
        }
        words.extend(&self.header);
        let header = words.iter().flat_map(|word| word.to_le_bytes());
        scratch.write("text.bin", header.chain([0x90; 8]).collect::<Vec<u8>>());
        scratch.write("maps.bin", maps);
        let dex =
            format!("file = 'classes.dex'\nclasses = ['verified - - - - - {start}', 'verified']");
        let files = "text = 'text.bin'\nmaps = 'maps.bin'";
        scratch.write(
            "a.toml",
            format!("version = {version}\nisa = 'x86'\n{files}\n{more}\n[[dex]]\n{dex}"),
        );
        scratch.ok("build a.toml -o a.odex --overwrite");
        scratch.ok("list a.odex --method viaCall --json").lines()[0]["address"].as_u64().unwrap()
    }
}

/// Each encoding, with a version that has it.
pub(crate) fn all() -> [(u16, Encoded); 9] {
    [
        (45, quick()),
        (64, quick()),
        (64, android6()),
        (88, android7()),
        (124, android8()),
        (138, android8()),
        (170, android10()),
        (183, android11()),
        (244, android15(false)),
    ]
}
