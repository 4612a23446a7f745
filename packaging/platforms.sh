#!/bin/sh
# Usage: platforms.sh aarch64|windows|cortex-m|macos [TEST-FILTER...], from the project's root.
#
# Builds for another platform on x86-64 Linux. For the first two, an emulator then runs the C programs,
# or those that PROGRAMS lists, and the Rust tests, or those whose names contain a filter.
# It is no part of CI. docs/platforms.md lists the packages that it needs.
# shellcheck disable=SC2086
set -eu
platform=${1:?name a platform: aarch64, windows, cortex-m or macos}
shift
CARGO_TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-target}/platforms")
export CARGO_TARGET_DIR RUSTC="${RUSTC:-rustc}" CARGO_INCREMENTAL=0
# Enough optimisation for an emulator. Overflow checks and debug assertions stay on.
export CARGO_PROFILE_DEV_OPT_LEVEL=1 CARGO_PROFILE_DEV_LTO=off CARGO_PROFILE_DEV_DEBUG=false
build_std='' failed=''

choose_target() {
  target=$1
  build=$CARGO_TARGET_DIR/$target/debug
  mkdir -p "$build"
  # Where rustup has not installed the target, Debian's compiler builds the crates $2 from source.
  if [ ! -d "$("$RUSTC" --print target-libdir --target "$target")" ]; then
    export RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1
    build_std=-Zbuild-std=$2
  fi
}

cross() {
  command=$1
  shift
  cargo "$command" --locked --target "$target" $build_std "$@"
}

record() {
  label=$1
  shift
  if "$@"; then
    echo "ok       $label"
  else
    echo "FAILED   $label"
    failed=yes
  fi
}

# Links a C program to $libraries, and runs it. An example must print what it prints natively.
c_program() {
  name=$(basename "$1" .c)
  $cc -std=c11 -O1 -Iinclude "$1" $libraries -o "$build/$name.exe" || return
  (cd "$build" && QUICK=1 $runner "./$name.exe") >"$build/$name.txt" || return
  case $1 in examples-c/*) diff --strip-trailing-cr "ffi-tests/expected/$name.txt" "$build/$name.txt" ;; esac
}

# Runs the C programs and the Rust test crates $1, with the filters that follow.
test_hosted() {
  crates=$1
  shift
  cross build --lib --features cli,capi $crates
  "$RUSTC" packaging/c_library.rs --target "$target" --crate-name hierax --crate-type cdylib -C linker="$cc" \
    --extern hierax="$build/libhierax.rlib" -L "$build" -L "$build/deps" -L "$CARGO_TARGET_DIR/debug/deps" \
    --out-dir "$build"
  for source in ${PROGRAMS-ffi-tests/*.c examples-c/*.c}; do
    if grep -qE "<($absent_headers)\.h>" "$source"; then
      echo "skipped  $source: it needs what this platform lacks"
    else
      record "$source" c_program "$source"
    fi
  done
  record "the Rust tests" cross test --no-fail-fast --features cli,capi $crates -- "$@"
}

# Rust's start files for MinGW are no crates, so Cargo does not build them with the standard library.
build_start_files() {
  for file in rsbegin rsend; do
    "$RUSTC" --target "$target" --emit obj -O --out-dir "$build" \
      "$("$RUSTC" --print sysroot)/lib/rustlib/src/rust/library/rtstartup/$file.rs"
  done
  export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUSTFLAGS="-L native=$build"
}

# Wine 8 lacks the library from which Rust takes random numbers.
build_random_library() {
  $cc -shared -x c - -o "$build/bcryptprimitives.dll" -ladvapi32 <<'END'
#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T count) { return RtlGenRandom(bytes, count); }
END
}

case $platform in
aarch64)
  choose_target aarch64-unknown-linux-gnu std
  cc=aarch64-linux-gnu-gcc runner="qemu-aarch64 -L /usr/aarch64-linux-gnu"
  libraries="-L$build -Wl,-rpath,$build -lhierax -lpthread -lm" absent_headers=mpi
  export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=$cc CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="$runner"
  # The tests of the command start it as a process, which would leave the emulator.
  test_hosted "--test suite" "$@"
  record "the command" $runner "$build/hierax" wave --square 16 --tol 1e-3
  ;;
windows)
  choose_target x86_64-pc-windows-gnu std
  cc=x86_64-w64-mingw32-gcc runner=wine
  libraries="$build/hierax.dll" absent_headers='mpi|pthread|unistd|fenv'
  export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=$runner WINEPREFIX="$CARGO_TARGET_DIR/wine" WINEPATH="$build"
  # Wine would otherwise offer to download Mono and Gecko.
  export WINEDLLOVERRIDES='mscoree,mshtml=' WINEDEBUG=-all
  [ -z "$build_std" ] || build_start_files
  build_random_library
  test_hosted "--test suite --test cli" "$@"
  ;;
cortex-m)
  choose_target thumbv7em-none-eabihf core,alloc
  cross rustc --lib --no-default-features --features freestanding --crate-type staticlib
  arm-none-eabi-gcc -mcpu=cortex-m4 -mfloat-abi=hard --specs=rdimon.specs -std=c11 -O1 -Iinclude \
    ffi-tests/bare/main_job.c "$build/libhierax.a" -Wl,--gc-sections,-z,noexecstack -lm -o "$build/main_job.elf"
  arm-none-eabi-size "$build/main_job.elf"
  ;;
macos)
  # Linking would need Apple's SDK.
  choose_target aarch64-apple-darwin std
  cross check --features cli,capi
  ;;
*)
  echo "no such platform: $platform" >&2
  exit 2
  ;;
esac
[ -z "$failed" ]
