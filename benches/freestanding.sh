#!/bin/sh
# Times the main job with the hosted and the freestanding library. Run it from the project's root.
set -eu
target=${CARGO_TARGET_DIR:-target}
make lib freestanding >/dev/null
for build in release freestanding; do
  ${CC:-cc} -O2 -Wall -Wextra -Werror -Iinclude benches/freestanding.c "$target/$build/libhierax.a" \
    -lpthread -ldl -lm -o "$target/$build/main_job"
done
for n in 64 256 512; do
  echo "$n $("$target/release/main_job" $n) $("$target/freestanding/main_job" $n)" |
    awk '{ printf "n = %3d  hosted %s s  freestanding %s s  ratio %.2f\n", $1, $2, $3, $3 / $2 }'
done
