//! The four ways to say where something lies. Each has its own type, so that one cannot be taken
//! for another.

use std::fmt::{self, Display, Formatter};
use std::ops::{Add, AddAssign, Sub};

macro_rules! position {
    ($(#[$doc:meta])* $name:ident($number:ty)) => {
        $(#[$doc])*
        ///
        /// Displays in hex. Adding a size stops at the largest value, which no file reaches, and
        /// subtracting a later position gives 0.
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name($number);

        impl $name {
            /// The position with this number.
            #[inline]
            pub const fn new(number: $number) -> Self {
                Self(number)
            }

            /// Its number.
            #[inline]
            pub const fn get(self) -> $number {
                self.0
            }
        }

        impl Add<$number> for $name {
            type Output = Self;

            #[inline]
            fn add(self, size: $number) -> Self {
                Self(self.0.saturating_add(size))
            }
        }

        impl AddAssign<$number> for $name {
            #[inline]
            fn add_assign(&mut self, size: $number) {
                *self = *self + size;
            }
        }

        impl Sub for $name {
            type Output = $number;

            #[inline]
            fn sub(self, earlier: Self) -> $number {
                self.0.saturating_sub(earlier.0)
            }
        }

        impl Display for $name {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                write!(f, "{:#x}", self.0)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                write!(f, "{}({self})", stringify!($name))
            }
        }
    };
}

position! {
    /// A count of bytes from the start of a file, as a hex editor shows it.
    FileOffset(usize)
}

position! {
    /// A count of bytes from the `oatdata` symbol. The tables of an OAT file and oatdump count so.
    OatOffset(usize)
}

position! {
    /// A count of bytes from the start of the VDEX that goes with an OAT file.
    VdexOffset(usize)
}

position! {
    /// An ELF address, as a disassembler shows it, and most backtraces.
    Address(u64)
}

impl OatOffset {
    /// The offset that a word of the file states.
    #[inline]
    pub(crate) fn of_word(word: u32) -> Self {
        Self(word as usize)
    }

    /// The same for a word in which 0 means that there is no such thing.
    #[inline]
    pub(crate) fn unless_zero(word: u32) -> Option<Self> {
        (word != 0).then_some(Self::of_word(word))
    }

    /// The offset `distance` bytes before this one, unless that is before `oatdata`.
    #[inline]
    pub(crate) fn back(self, distance: usize) -> Option<Self> {
        self.0.checked_sub(distance).map(Self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_on_hostile_values_does_not_wrap() {
        let offset = OatOffset::new(0x10);
        assert_eq!((offset + usize::MAX).get(), usize::MAX);
        assert_eq!((offset + 4 - offset, offset - (offset + 4)), (4, 0));
        assert_eq!((offset.back(0x10), offset.back(0x11)), (Some(OatOffset::new(0)), None));
        assert_eq!(format!("{offset} {offset:?}"), "0x10 OatOffset(0x10)");
    }
}
