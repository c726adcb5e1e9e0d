//! Finding, reading and writing files.

// The layers, lowest first. A module imports only those before it.
pub(crate) mod paths;

pub(crate) mod advice;

pub(crate) mod input;

pub(crate) mod output;

pub(crate) mod walk;

mod apex;

pub(crate) mod companions;

pub(crate) mod subject;

pub(crate) mod class_path;

pub(crate) mod boot;
