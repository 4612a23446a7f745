#!/bin/sh
# Usage: run.sh hosted|freestanding FOLDER, from the project's root, with that library built in FOLDER.
#
# For the hosted library, builds and runs every program in ffi-tests/ and examples-c/. An example must
# print what ffi-tests/expected/ holds for it. With VALGRIND=1 the C and C++ tests also run under
# valgrind. With CI=true nothing may be skipped.
set -u
kind=$1 folder=$2
build=$folder/ffi-tests
rm -rf "$build"
mkdir -p "$build"
passed=0 failed=0 skipped=0
warnings="-Wall -Wextra -Werror -pedantic"
traps=-ffpe-trap=invalid,zero,overflow
archive=$folder/libhierax.a
hosted="$archive ${SYSTEM_LIBS:--lpthread -ldl -lm}"
CC=${CC:-cc} CXX=${CXX:-c++} FC=${FC:-gfortran}

record() {
  label=$1
  shift
  if "$@"; then
    passed=$((passed + 1))
    echo "ok       $label"
  else
    failed=$((failed + 1))
    echo "FAILED   $label"
  fi
}

# Tells whether the tool $1 exists, and else reports $2 as skipped.
have() {
  command -v "$1" >/dev/null && return
  if [ "${CI:-}" = true ]; then failed=$((failed + 1)); else skipped=$((skipped + 1)); fi
  echo "skipped  $2: $1 is not installed"
  return 1
}

# shellcheck disable=SC2086
build_and_run() {
  source=$1 libraries=$2 program=$build/$(echo "$1" | tr /. __)
  case $source in
  *.c) $CC -std=c11 -O2 $warnings -Iinclude "$source" $libraries -o "$program" ;;
  *.cpp) $CXX -std=c++17 -O1 $warnings -Iinclude "$source" $libraries -o "$program" ;;
  # A callback has no way to mark its `user` as unused.
  *.f90) $FC -std=f2008 -fcheck=all $traps $warnings -Wno-unused-dummy-argument -J "$build" "$source" \
    "$build/hierax.o" $libraries -o "$program" ;;
  esac || return
  case $source in
  examples-c/*) (cd "$build" && "./$(basename "$program")") >"$program.txt" &&
    diff "ffi-tests/expected/$(basename "${source%.*}").txt" "$program.txt" ;;
  *) (cd "$build" && "./$(basename "$program")") ;;
  esac
}

# One rank and two must print the same. They talk through shared memory only.
# shellcheck disable=SC2086
on_mpi_ranks() {
  program=$build/mpi_slices
  mpicc -std=c11 -O2 $warnings -Iinclude "$1" $hosted -o "$program" || return
  for ranks in 1 2; do
    mpirun -n $ranks --allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader \
      --mca oob_tcp_if_include lo "$program" </dev/null >"$program.txt" &&
      diff ffi-tests/expected/mpi_slices.txt "$program.txt" || return
  done
}

under_valgrind() {
  (cd "$build" && QUICK=1 valgrind -q --error-exitcode=1 --leak-check=full \
    --suppressions="$OLDPWD/ffi-tests/valgrind.supp" "./$(basename "$program")")
}

# The names of a kind of symbol, apart from those that match $1, must be none.
only() {
  pattern=$1
  shift
  nm "$@" >"$build/symbols" && ! awk 'NF > 1 { print $NF }' "$build/symbols" | grep -v "$pattern"
}

exports_match_the_record() {
  sed -n 's/^function \([a-z0-9_]*\)(.*/\1/p' include/hierax.abi | sort >"$build/recorded"
  nm --defined-only "$@" | awk 'NF > 1 { print $NF }' | sort | diff "$build/recorded" -
}

# Tells whether this is Linux, and else reports $1 as skipped.
on_linux() {
  [ "$(uname -s)" = Linux ] && return
  skipped=$((skipped + 1))
  echo "skipped  $1: only for Linux"
  return 1
}

test_freestanding() {
  record ffi-tests/bare/main_job.c build_and_run ffi-tests/bare/main_job.c "$archive -lm"
  on_linux "symbols and traps" || return
  record "exports of the freestanding library" exports_match_the_record -g "$archive"
  record "the freestanding library needs only mem*" only '^mem' -u "$archive"
  record "ffi-tests/float_mode.c, freestanding" build_and_run ffi-tests/float_mode.c "$archive -lm"
}

test_hosted() {
  if on_linux exports; then
    record "exports of libhierax.so" exports_match_the_record -D "$folder/libhierax.so"
    record "exports of libhierax.a" exports_match_the_record -g "$archive"
  fi
  if command -v "$FC" >/dev/null; then
    # shellcheck disable=SC2086
    record include/hierax.f90 $FC -std=f2008 $warnings -J "$build" -c include/hierax.f90 -o "$build/hierax.o"
  fi
  for source in ffi-tests/*.c ffi-tests/*.cpp ffi-tests/*.f90 examples-c/*.c examples-c/*.cpp examples-c/*.f90; do
    case $source in
    */mpi_slices.c)
      have mpicc "$source" && record "$source" on_mpi_ranks "$source"
      continue
      ;;
    */float_mode.c) on_linux "$source" || continue ;;
    *.cpp) have "$CXX" "$source" || continue ;;
    *.f90) have "$FC" "$source" || continue ;;
    esac
    record "$source" build_and_run "$source" "$hosted"
    case ${VALGRIND:-}$source in
    1ffi-tests/*.c*) have valgrind "$source" && record "$source under valgrind" under_valgrind ;;
    esac
  done
  [ -n "${VALGRIND:-}" ] || echo "skipped  valgrind: set VALGRIND=1 to use it"
}

"test_$kind"
echo "$passed passed, $failed failed, $skipped skipped"
[ "$failed" = 0 ]
