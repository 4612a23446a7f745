# make test           all tests: Rust and C, and C++ and Fortran where their compilers exist
# make lib            target/release/libhierax.{a,so}
# make freestanding   target/freestanding/libhierax.a, which needs no operating system
# make install        libraries, headers, pkg-config and CMake files, under PREFIX
# make bindings       regenerate include/ (needs cbindgen and Python 3)

PREFIX ?= /usr/local
CARGO ?= cargo
RUSTC ?= rustc
BUILD := --features capi,parallel
TARGET := $(or $(CARGO_TARGET_DIR),target)
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
MAJOR := $(firstword $(subst ., ,$(VERSION)))
SYSTEM_LIBS := -lpthread -ldl -lm
FILL := sed -e 's/@VERSION@/$(VERSION)/g; s/@MAJOR@/$(MAJOR)/g; s/@SYSTEM_LIBS@/$(SYSTEM_LIBS)/g'
LIB := $(DESTDIR)$(PREFIX)/lib

# Cargo schedules its own jobs, and warns about a job server that it cannot reach.
unexport MAKEFLAGS MFLAGS

.PHONY: lib freestanding install install-built bindings test test-rust test-ffi

lib:
	$(CARGO) build --release --lib $(BUILD)
	$(RUSTC) packaging/c_library.rs --crate-name hierax --crate-type staticlib,cdylib \
		--extern hierax=$(TARGET)/release/libhierax.rlib -L dependency=$(TARGET)/release/deps \
		-C strip=debuginfo -C link-arg=-Wl,-soname,libhierax.so.$(MAJOR) --out-dir $(TARGET)/release
	sh packaging/seal.sh $(TARGET)/release/libhierax.a
	ln -sf libhierax.so $(TARGET)/release/libhierax.so.$(MAJOR)

freestanding:
	$(CARGO) rustc --lib --profile freestanding --no-default-features --features freestanding \
		--crate-type staticlib
	sh packaging/seal.sh $(TARGET)/freestanding/libhierax.a

install: lib
	$(MAKE) install-built

install-built:
	install -d "$(DESTDIR)$(PREFIX)/include" "$(LIB)/pkgconfig" "$(LIB)/cmake/hierax"
	install -m 644 include/hierax.h include/hierax.hpp include/hierax.f90 "$(DESTDIR)$(PREFIX)/include"
	install -m 644 $(TARGET)/release/libhierax.a "$(LIB)"
	install -m 755 $(TARGET)/release/libhierax.so "$(LIB)/libhierax.so.$(VERSION)"
	ln -sf libhierax.so.$(VERSION) "$(LIB)/libhierax.so.$(MAJOR)"
	ln -sf libhierax.so.$(MAJOR) "$(LIB)/libhierax.so"
	$(FILL) packaging/hierax.pc.in > "$(LIB)/pkgconfig/hierax.pc"
	$(FILL) packaging/hierax-config.cmake.in > "$(LIB)/cmake/hierax/hierax-config.cmake"
	$(FILL) packaging/hierax-config-version.cmake.in > "$(LIB)/cmake/hierax/hierax-config-version.cmake"

bindings:
	cbindgen --quiet --output include/hierax.h
	python3 -m tools.bindings

# One optimised build serves the C library and the Rust tests. The unit tests need neither feature,
# and compile much faster without.
test test-rust test-ffi: BUILD := --features cli,capi --test '*'
test: test-rust test-ffi

test-rust: lib
	$(CARGO) test --release --no-fail-fast $(BUILD) --bins
	$(CARGO) test --release --features cli,capi --doc
	$(CARGO) test --release --lib

test-ffi: lib freestanding
	sh ffi-tests/run.sh $(TARGET)
