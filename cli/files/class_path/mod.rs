//! Finding the class path that an app was compiled against.
