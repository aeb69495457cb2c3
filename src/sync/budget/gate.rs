//! What stops an always-ready loop between two of its operations.

/// Asked before each operation inside `gated`, outside every lock.
pub(crate) trait Gate {
    #[cfg_attr(not(feature = "tokio"), expect(dead_code))]
    fn is_open(&self) -> bool;
}
