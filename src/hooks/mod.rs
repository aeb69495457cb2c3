//! Code that runs before and after an operation.
