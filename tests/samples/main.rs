//! `samples`, and the flags of `build` that serve a matrix of tests.

mod build;
mod corpus;
