//! What the tests, the benchmarks and the fuzz targets share.

pub mod exercise;
pub mod profiles;
pub mod real;
pub mod scratch;
pub mod stored;
pub mod synthetic;
