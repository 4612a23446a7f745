//! Makes the C libraries from the Rust one, so that its code is generated only once.

extern crate hierax as _;
