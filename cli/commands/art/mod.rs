//! What `info`, `list` and `patch` do with an `.art` image.
