//! Keeping an `.art` image true for an OAT file that was edited.
