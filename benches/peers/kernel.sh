#!/bin/sh
# Usage: kernel.sh [POINTS...], from the project's root. Needs Debian's libhmat-oss-dev.
# Runs the job of kernel.c with Hierax and with hmat-oss, each in its own process on one thread.
# hmat-oss runs with its default leaves, which are faster, and with leaves of 64, which are leaner.
set -eu
target=${CARGO_TARGET_DIR:-target}
make lib >&2
cc -std=c11 -O2 -Wall -Wextra -Iinclude benches/peers/kernel.c "$target/release/libhierax.a" \
  -lhmat -lpthread -ldl -lm -o "$target/kernel-peers"
export OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
[ $# -gt 0 ] || set -- 16384 65536
for n; do
  ours=$("$target/kernel-peers" hierax "$n")
  theirs=$("$target/kernel-peers" hmat-oss "$n")
  lean=$("$target/kernel-peers" hmat-oss "$n" 64)
  echo "$n $ours $theirs $lean"
done | awk '{
  printf "%-14s %9s %11s %9s %9s\n", $1 " points", "seconds", "factor MiB", "peak MiB", "residual"
  printf "%-14s %9s %11s %9s %9s\n", "Hierax", $2, $3, $4, $5
  printf "%-14s %9s %11s %9s %9s\n", "hmat-oss", $6, $7, $8, $9
  printf "%-14s %9.2f %11.2f %9.2f %9.2f\n", "ratio", $2 / $6, $3 / $7, $4 / $8, $5 / $9
  printf "%-14s %9s %11s %9s %9s\n", "hmat-oss, 64", $10, $11, $12, $13
  printf "%-14s %9.2f %11.2f %9.2f %9.2f\n", "ratio", $2 / $10, $3 / $11, $4 / $12, $5 / $13
  if (NR > 1) printf "%g times the points took Hierax %.1f times as long\n", $1 / points, $2 / seconds
  points = $1; seconds = $2
}'
