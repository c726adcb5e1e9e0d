//! Arithmetic on Adler-32 sums, for bytes that are not at hand or should not be hashed twice.

pub(super) const MODULUS: u64 = 65521;

/// Some bytes, known only by their own Adler-32 and their number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Run {
    pub(super) sum: u32,
    pub(super) length: usize,
}

impl Run {
    pub(super) fn of_zeros(length: usize) -> Self {
        Self { sum: 1 | ((length as u64 % MODULUS) as u32) << 16, length }
    }

    /// These bytes, and then those of `next`.
    pub(super) fn followed_by(self, next: Self) -> Self {
        Self { sum: append(self.sum, next), length: self.length + next.length }
    }
}

/// What `sum` becomes when the bytes of `run` are added.
pub(super) fn append(sum: u32, run: Run) -> u32 {
    let (sum, other) = (u64::from(sum), u64::from(run.sum));
    // The run's own low half started at 1, and would have started this much higher.
    let excess = (sum & 0xffff) + MODULUS - 1;
    let low = (excess + (other & 0xffff)) % MODULUS;
    let high = ((sum >> 16) + (other >> 16) + run.length as u64 % MODULUS * excess) % MODULUS;
    (high << 16 | low) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run_of(bytes: &[u8]) -> Run {
        Run { sum: adler2::adler32_slice(bytes), length: bytes.len() }
    }

    #[test]
    fn runs_join_like_their_bytes() {
        let zeros = [0; 70_000];
        assert_eq!(Run::of_zeros(zeros.len()), run_of(&zeros));
        let joined = run_of(&[0xff; 999]).followed_by(run_of(&zeros));
        assert_eq!(joined, run_of(&[&[0xff; 999][..], &zeros].concat()));
    }
}
