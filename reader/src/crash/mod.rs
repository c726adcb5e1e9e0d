//! Crash logs: their frames, and what each frame's pc counts from.
