#!/bin/sh
# Usage: seal.sh ARCHIVE
#
# Links a Rust static library into one object in which only hierax_* is global. Otherwise it would
# define Rust's runtime and parts of libm, and clash with another Rust library in the same program.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
roots=$(sed -n 's/^function \([a-z0-9_]*\)(.*/-u \1/p' "$(dirname "$0")/../include/hierax.abi")
# shellcheck disable=SC2086
${LD:-ld} -r --gc-sections --force-group-allocation $roots -o "$work/hierax.o" "$1"
${OBJCOPY:-objcopy} --strip-debug -R .llvmbc -R .llvmcmd -w -G 'hierax_*' "$work/hierax.o"
# The compiler calls bcmp, which is no part of standard C; memcmp does its job.
${OBJCOPY:-objcopy} --strip-unneeded --redefine-sym bcmp=memcmp "$work/hierax.o"
rm -f "$1"
${AR:-ar} crs "$1" "$work/hierax.o"
