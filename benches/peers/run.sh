#!/bin/sh
# Installs the peers and runs each beside Hierax. Run it from the project's root.
set -eu
target=${CARGO_TARGET_DIR:-target}
cargo build --release --features cli --bin hierax --example inverse
[ -x "$target/peers/bin/python" ] || python3 -m venv "$target/peers"
"$target/peers/bin/pip" install --quiet scipy
"$target/peers/bin/python" benches/peers/modes.py --hierax "$target/release/hierax" \
  --inverse "$target/release/examples/inverse" "$@"
