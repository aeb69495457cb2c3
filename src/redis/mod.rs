//! The same ideas across processes.
