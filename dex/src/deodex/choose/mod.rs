//! Turning what the data flow found into ranked guesses.
//!
//! `rank` orders the ids of one member, `null` finds ids where there is no receiver to go by, and
//! `unused` corrects the order by what the whole DEX needs. `chooser` takes these steps in turn.

mod chooser;
mod null;
mod rank;
mod unused;

pub(super) use chooser::{Obstacles, choose};
