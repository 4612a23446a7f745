#!/bin/sh
# Uses Hierax as its users do, from outside the checkout. Run it from the project's root, after
# `make test-all`, with everything committed. It needs C++ and Fortran compilers, pkg-config and CMake.
# shellcheck disable=SC2046
set -eu
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
# The dependencies that the checkout has built serve these builds too.
CARGO_TARGET_DIR=$(realpath "${CARGO_TARGET_DIR:-target}")
export CARGO_TARGET_DIR

expect_wave() {
  "$1" | diff "$root/ffi-tests/expected/wave.txt" -
  echo "ok       $2"
}

make install-built PREFIX="$work/staged" >/dev/null
cargo package --quiet --no-verify --allow-dirty
git clone --quiet . "$work/repository"
git -C "$work/repository" checkout --quiet -B main
cp -r examples-c "$work"
cd "$work"
# An installed prefix may be moved.
mv staged prefix

export PKG_CONFIG_PATH="$work/prefix/lib/pkgconfig" LD_LIBRARY_PATH="$work/prefix/lib"
cc examples-c/wave.c $(pkg-config --cflags --libs hierax) -lm -o c
c++ -std=c++17 examples-c/wave.cpp $(pkg-config --cflags --libs hierax) -o cpp
gfortran "$(pkg-config --variable=fortran_module hierax)" examples-c/wave.f90 $(pkg-config --libs hierax) -o f90
readelf -d c | grep -q 'NEEDED.*libhierax\.so\.[0-9]'
for program in c cpp f90; do expect_wave "./$program" "wave.$program through pkg-config"; done
unset PKG_CONFIG_PATH LD_LIBRARY_PATH

cmake -S examples-c -B build -DCMAKE_PREFIX_PATH="$work/prefix" >/dev/null
cmake --build build >/dev/null
for program in c cpp f90; do expect_wave "build/wave_$program" "wave.$program through CMake"; done

# Builds a program with std, and a static library without it, which defines its own panic handler
# and so fails to compile if any dependency pulls std in.
use_from_rust() {
  rm -rf user && mkdir -p user/src
  cp "$root/packaging/user/Cargo.toml.in" user/Cargo.toml
  cp "$root/packaging/user/bare.rs" user/src
  sed 's/square(&context, 100)/square(\&context, 12)/' "$root/examples/wave.rs" >user/src/wave.rs
  cp "$root/Cargo.lock" user
  echo "hierax = { $1, default-features = false }" >>user/Cargo.toml
  (cd user && cargo metadata --quiet --format-version 1 >/dev/null)
  (cd user && cargo rustc --quiet --lib --crate-type staticlib --profile freestanding) &
  (cd user && cargo run --quiet --release --features std --bin wave | grep 'u(0.5, 0.5) = ' >/dev/null)
  wait $!
  echo "ok       Rust with and without std, from $2"
}

version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$root/Cargo.toml")
tar xzf "$CARGO_TARGET_DIR/package/hierax-$version.crate"
use_from_rust "path = \"$work/hierax-$version\"" "the packaged crate"
use_from_rust "git = \"file://$work/repository\"" "a git URL"

job() { "$1" wave --square 12 --modes 20 --probe 0.3,0.6 | grep '^probe' | cut -c1-28; }
wanted=$(job "$CARGO_TARGET_DIR/release/hierax")
cargo install --quiet --locked --git "file://$work/repository" --features cli --root prefix hierax \
  --config profile.release.package.hierax.opt-level=0
[ "$(job prefix/bin/hierax)" = "${wanted:?}" ]
echo "ok       cargo install --git"
