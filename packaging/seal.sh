#!/bin/sh
# Usage: seal.sh ARCHIVE
#
# Links a Rust static library into one object in which only hierax_* is global. Otherwise it would
# define Rust's runtime and parts of libm, and clash with another Rust library in the same program.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
sed -n 's/^function \([a-z0-9_]*\)(.*/\1/p' "$(dirname "$0")/../include/hierax.abi" >"$work/names"
# shellcheck disable=SC2046
if [ "${SYSTEM:-$(uname -s)}" = Darwin ]; then
  # Mach-O puts an underscore before each name. Its linker makes local what is not exported.
  sed 's/^/_/' "$work/names" >"$work/exports"
  ${CC:-cc} -r -nostdlib $(sed 's/^/-Wl,-u,/' "$work/exports") -Wl,-S,-exported_symbols_list,"$work/exports" \
    -o "$work/hierax.o" "$1"
else
  ${LD:-ld} -r --gc-sections --force-group-allocation $(sed 's/^/-u /' "$work/names") -o "$work/hierax.o" "$1"
  ${OBJCOPY:-objcopy} --strip-debug -R .llvmbc -R .llvmcmd -w -G 'hierax_*' "$work/hierax.o"
  # The compiler calls bcmp, which is no part of standard C; memcmp does its job.
  ${OBJCOPY:-objcopy} --strip-unneeded --redefine-sym bcmp=memcmp "$work/hierax.o"
fi
rm -f "$1"
${AR:-ar} crs "$1" "$work/hierax.o"
