//! The version of the header and of the library.

/// Rises only if a program built against an earlier version could break.
pub const HIERAX_VERSION_MAJOR: i32 = 0;
/// Rises when functions, options or status numbers are added.
pub const HIERAX_VERSION_MINOR: i32 = 1;
/// Rises with corrections.
pub const HIERAX_VERSION_PATCH: i32 = 0;
/// The version of this header as one number.
pub const HIERAX_VERSION_NUMBER: i32 =
    HIERAX_VERSION_MAJOR * 10000 + HIERAX_VERSION_MINOR * 100 + HIERAX_VERSION_PATCH;

/// The version of the library in use, to compare with HIERAX_VERSION_NUMBER.
#[unsafe(no_mangle)]
pub extern "C" fn hierax_version() -> i32 {
    HIERAX_VERSION_NUMBER
}

const fn is(text: &str, number: i32) -> bool {
    matches!(i32::from_str_radix(text, 10), Ok(value) if value == number)
}

const _: () = assert!(
    is(env!("CARGO_PKG_VERSION_MAJOR"), HIERAX_VERSION_MAJOR)
        && is(env!("CARGO_PKG_VERSION_MINOR"), HIERAX_VERSION_MINOR)
        && is(env!("CARGO_PKG_VERSION_PATCH"), HIERAX_VERSION_PATCH)
);
