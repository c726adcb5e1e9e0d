//! Part of oattool.
