//! The emitters, through their public API.

mod awaited;
mod choosing;
mod conditions;
mod from_javascript;
mod handles;
mod keys;
mod listeners;
mod memory;
mod model;
mod notices;
mod pause;
mod reentry;
mod results;
mod streams;
mod support;
