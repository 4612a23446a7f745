//! The processor's floating-point mode: its traps, its rounding, and its treatment of subnormals.
//!
//! The numerics rely on infinities and NaNs that raise no trap, and on rounding to nearest. A host may
//! have chosen otherwise, as with `gfortran -ffpe-trap` or `-ffast-math`. So the mode changes wherever
//! control passes between the host's code and ours.
#![allow(unsafe_code)]

use core::hint::black_box;

/// The control bits of the floating-point unit.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct FloatMode(u32);

impl FloatMode {
    /// No traps, rounding to nearest, and gradual underflow.
    const DEFAULT: Self = Self(unit::DEFAULT);

    fn current() -> Self {
        Self(unit::control())
    }

    fn install(self) {
        if Self::current() != self {
            unit::set_control(self.0);
        }
    }

    /// The mode of the host whose call this thread works for.
    pub(crate) fn of_host() -> Self {
        Self(host::get())
    }

    /// Makes this thread, which is one of ours, work for a host with this mode.
    #[cfg(feature = "parallel")]
    pub(crate) fn serve(self) {
        host::set(self.0);
        Self::DEFAULT.install();
    }

    /// Leaves the mode as it was, whatever `work` does to it.
    fn during<R>(self, work: impl FnOnce() -> R) -> R {
        let outer = Self::current();
        self.install();
        // The compiler knows of no modes, and would move arithmetic across the changes.
        let result = black_box(black_box(work)());
        outer.install();
        result
    }
}

/// Runs a call from the host in the default mode. Afterwards the host has its mode again, and none
/// of the exception flags that the call has raised.
#[cfg(feature = "capi")]
pub(crate) fn in_library<R>(work: impl FnOnce() -> R) -> R {
    let flags = unit::flags();
    host::set(FloatMode::current().0);
    let result = FloatMode::DEFAULT.during(work);
    if unit::flags() != flags {
        unit::set_flags(flags);
    }
    result
}

/// Runs a callback in the host's mode.
pub(crate) fn in_host<R>(callback: impl FnOnce() -> R) -> R {
    let mode = FloatMode::of_host();
    // Asking the processor for its mode takes longer than a simple callback.
    let result = if mode == FloatMode::DEFAULT { callback() } else { mode.during(callback) };
    // The callback may have called us in another mode.
    host::set(mode.0);
    result
}

#[cfg(feature = "std")]
mod host {
    std::thread_local! {
        static CONTROL: core::cell::Cell<u32> = const { core::cell::Cell::new(super::FloatMode::DEFAULT.0) };
    }

    pub(super) fn get() -> u32 {
        CONTROL.get()
    }

    pub(super) fn set(control: u32) {
        CONTROL.set(control);
    }
}

/// Without an operating system, threads have no storage of their own, and share this.
#[cfg(not(feature = "std"))]
mod host {
    use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

    static CONTROL: AtomicU32 = AtomicU32::new(super::FloatMode::DEFAULT.0);

    pub(super) fn get() -> u32 {
        CONTROL.load(Relaxed)
    }

    pub(super) fn set(control: u32) {
        if get() != control {
            CONTROL.store(control, Relaxed);
        }
    }
}

/// One register, MXCSR, holds the control bits and the flags.
#[cfg(target_feature = "sse2")]
#[cfg_attr(not(feature = "capi"), allow(dead_code))]
mod unit {
    use core::arch::asm;

    pub(super) const DEFAULT: u32 = 0x1f80;
    const FLAGS: u32 = 0x3f;

    fn read() -> u32 {
        let mut bits = 0;
        // SAFETY: the instruction writes four bytes to `bits`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut bits, options(nostack, preserves_flags)) };
        bits
    }

    fn write(bits: u32) {
        // SAFETY: the bits are the default, or the register has held them before.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const bits, options(nostack)) };
    }

    pub(super) fn control() -> u32 {
        read() & !FLAGS
    }

    pub(super) fn set_control(control: u32) {
        write(control | flags());
    }

    pub(super) fn flags() -> u32 {
        read() & FLAGS
    }

    pub(super) fn set_flags(flags: u32) {
        write(control() | flags);
    }
}

/// FPCR holds the control bits, and FPSR the flags.
#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
#[cfg_attr(not(feature = "capi"), allow(dead_code))]
mod unit {
    use core::arch::asm;

    pub(super) const DEFAULT: u32 = 0;

    pub(super) fn control() -> u32 {
        let bits: u64;
        // SAFETY: the instruction only reads the register.
        unsafe { asm!("mrs {}, fpcr", out(reg) bits, options(nostack, preserves_flags)) };
        bits as u32
    }

    pub(super) fn set_control(control: u32) {
        // SAFETY: the bits are the default, or the register has held them before.
        unsafe { asm!("msr fpcr, {}", in(reg) u64::from(control), options(nostack)) };
    }

    pub(super) fn flags() -> u32 {
        let bits: u64;
        // SAFETY: the instruction only reads the register.
        unsafe { asm!("mrs {}, fpsr", out(reg) bits, options(nostack, preserves_flags)) };
        bits as u32
    }

    pub(super) fn set_flags(flags: u32) {
        // SAFETY: the register has held these bits before.
        unsafe { asm!("msr fpsr, {}", in(reg) u64::from(flags), options(nostack)) };
    }
}

/// On other processors the host's mode stays in force.
#[cfg(not(any(target_feature = "sse2", all(target_arch = "aarch64", target_feature = "neon"))))]
#[cfg_attr(not(feature = "capi"), allow(dead_code))]
mod unit {
    pub(super) const DEFAULT: u32 = 0;

    pub(super) fn control() -> u32 {
        DEFAULT
    }

    pub(super) fn set_control(_: u32) {}

    pub(super) fn flags() -> u32 {
        0
    }

    pub(super) fn set_flags(_: u32) {}
}
