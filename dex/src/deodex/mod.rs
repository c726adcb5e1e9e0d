//! Putting back optimised instructions of which the file keeps no record, by the class path.
