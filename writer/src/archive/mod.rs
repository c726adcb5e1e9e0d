//! Putting DEX files back into an APK or JAR.
