//! What to do about a file that no command takes.
