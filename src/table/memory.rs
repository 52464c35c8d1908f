//! A table made from columns that a Rust caller holds in memory.
