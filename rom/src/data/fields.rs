//! The numbers in a structure.

/// Little-endian fields at fixed offsets. One that lies past the end reads as 0, so read a
/// structure at its full size first.
pub(crate) trait Fields {
    fn array_at<const N: usize>(&self, at: usize) -> [u8; N];

    fn u8_at(&self, at: usize) -> u8 {
        u8::from_le_bytes(self.array_at(at))
    }

    fn u16_at(&self, at: usize) -> u16 {
        u16::from_le_bytes(self.array_at(at))
    }

    fn u32_at(&self, at: usize) -> u32 {
        u32::from_le_bytes(self.array_at(at))
    }

    fn u64_at(&self, at: usize) -> u64 {
        u64::from_le_bytes(self.array_at(at))
    }
}

impl Fields for [u8] {
    fn array_at<const N: usize>(&self, at: usize) -> [u8; N] {
        self.get(at..).and_then(<[u8]>::first_chunk).copied().unwrap_or([0; N])
    }
}
