//! Checks against outside judges. They need more than Rust, so they run by name:
//!
//! `cargo test --test conformance -- --ignored built::`
//!
//! `OATTOOL_FIRMWARE=DIR cargo test --release --test conformance -- --ignored --nocapture firmware::`
//!
//! `OATTOOL_RUNTIME=PROGRAM OATTOOL_RUNTIME_ROOT=DIR cargo test --test conformance -- --ignored runtime::`

mod built;
mod firmware;
mod judges;
mod runtime;
mod runtime_driver;
