//! Code, and the classes that have it.

pub(crate) mod class;
pub(crate) mod code;
pub(crate) mod hidden_api;
pub(crate) mod hierarchy;
pub(crate) mod listing;
pub(crate) mod members;
pub(crate) mod uses;
