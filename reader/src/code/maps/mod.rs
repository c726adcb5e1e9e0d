//! The tables that describe a method's code: where it can be stopped, which bytecode it is running
//! there, and where it holds references.
//!
//! Each generation of ART encodes them anew. Every encoding has a file that implements
//! [`Rows`](row::Rows), and [`read`] turns those rows into what callers see.
//!
//! | Android | File |
//! |---|---|
//! | 4.4 to 6, from the Quick compiler | [`quick`] |
//! | 6, from the Optimizing compiler | [`byte_fields`] |
//! | 7 | [`byte_rows`] |
//! | 8 and 9 | [`bit_rows`] |
//! | From 10 | [`code_info`] and [`bit_tables`] |

mod bit_rows;
mod bit_tables;
mod bits;
mod byte_fields;
mod byte_rows;
pub(crate) mod code_info;
pub(crate) mod quick;
pub(crate) mod read;
mod row;
pub(crate) mod safepoint;
