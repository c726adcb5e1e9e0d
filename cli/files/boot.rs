//! Finding the boot files that go with an app.
