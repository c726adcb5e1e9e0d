//! The classes that an app was compiled against, for deodexing it.
