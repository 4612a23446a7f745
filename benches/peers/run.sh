#!/bin/sh
# Installs the peers from Debian and PyPI, and runs each beside Hierax. From the project's root:
#   sh benches/peers/run.sh [--repeats N] [JOB...]
set -eu
target=${CARGO_TARGET_DIR:-target}
peers=$target/peers

# Gmsh's wheel links to the graphics libraries in the last line.
packages="g++ python3-venv libsuitesparse-dev libspectra-dev libeigen3-dev libopenblas-dev libhmat-oss-dev
  libslepc-real-dev pkg-config calculix-ccx
  libglu1-mesa libxcursor1 libxft2 libxinerama1"
# shellcheck disable=SC2086
if ! dpkg -s $packages >/dev/null 2>&1; then
  [ "$(id -u)" = 0 ] || sudo=sudo
  ${sudo:-} apt-get update -qq
  ${sudo:-} apt-get install -y -qq --no-install-recommends $packages >&2
fi
[ -x "$peers/bin/python" ] || python3 -m venv "$peers"
"$peers/bin/pip" install --quiet --disable-pip-version-check scipy gmsh scikit-fem

make lib >&2
ours="$target/release/libhierax.a -lpthread -ldl -lm"
flags="-O3 -march=native -DNDEBUG -Wall -Wextra -Iinclude"
# shellcheck disable=SC2086
{
  c++ -std=c++17 $flags benches/peers/ours.cpp $ours -o "$peers/ours"
  cc -std=c11 $flags benches/peers/part.c $ours -o "$peers/part"
  cc -std=c11 $flags benches/peers/kernel.c $ours -lhmat -o "$peers/kernel"
  cc -std=c11 $flags benches/peers/kernel_jobs.c $ours -o "$peers/kernel_jobs"
  c++ -std=c++17 $flags -Wno-maybe-uninitialized -DEIGEN_USE_BLAS -isystem /usr/include/eigen3 \
    -isystem /usr/include/suitesparse benches/peers/cholmod.cpp -lcholmod -lopenblas -o "$peers/cholmod"
  # shellcheck disable=SC2046
  mpicxx -std=c++17 -O2 benches/peers/slepc.cpp $(pkg-config --cflags --libs SLEPc PETSc) -o "$peers/slepc"
}
"$peers/bin/python" benches/peers/compare.py "$peers" "$@"
