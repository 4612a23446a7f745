# make test           all tests: Rust and C, and C++ and Fortran where their compilers exist
# make lib            target/release/libhierax.{a,so}
# make freestanding   target/freestanding/libhierax.a, which needs no operating system
# make install        libraries, headers, pkg-config and CMake files, under PREFIX
# make bindings       regenerate include/ (needs cbindgen and Python 3)

PREFIX ?= /usr/local
CARGO ?= cargo
TARGET := $(or $(CARGO_TARGET_DIR),target)
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
MAJOR := $(firstword $(subst ., ,$(VERSION)))
SYSTEM_LIBS := -lpthread -ldl -lm
FILL := sed -e 's/@VERSION@/$(VERSION)/g; s/@MAJOR@/$(MAJOR)/g; s/@SYSTEM_LIBS@/$(SYSTEM_LIBS)/g'
LIB := $(DESTDIR)$(PREFIX)/lib

.PHONY: lib freestanding install bindings test

lib:
	$(CARGO) rustc --lib --release --features capi --crate-type staticlib,cdylib \
		-- -C link-arg=-Wl,-soname,libhierax.so.$(MAJOR)
	sh packaging/seal.sh $(TARGET)/release/libhierax.a
	ln -sf libhierax.so $(TARGET)/release/libhierax.so.$(MAJOR)

freestanding:
	$(CARGO) rustc --lib --profile freestanding --no-default-features --features freestanding \
		--crate-type staticlib
	sh packaging/seal.sh $(TARGET)/freestanding/libhierax.a

install: lib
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

test: lib freestanding
	$(CARGO) test --features cli,capi
	sh ffi-tests/run.sh $(TARGET)
