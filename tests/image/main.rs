//! `.art` images: reading them, checking them, and keeping them true across edits.

mod commands;
mod damage;
mod firmware;
mod forms;
mod made_up;
mod patch;
mod read;
