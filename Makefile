# make test           the tests of the library and the command, from Rust and C, and from C++ and
#                     Fortran where their compilers exist, on a build that compiles quickly
# make test-all       those on the release build, the unit tests, and the freestanding library's
# make lib            target/release/libhierax.a, and the shared library beside it
# make freestanding   target/freestanding/libhierax.a, which needs no operating system
# make install        libraries, headers, pkg-config and CMake files, under PREFIX
# make bindings       regenerate include/ (needs cbindgen and Python 3)

PREFIX ?= /usr/local
CARGO ?= cargo
RUSTC ?= rustc
PROFILE := release
BUILD := --features capi,parallel
TARGET := $(or $(CARGO_TARGET_DIR),target)
OUT := $(TARGET)/$(PROFILE)
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
MAJOR := $(firstword $(subst ., ,$(VERSION)))
LIB := $(DESTDIR)$(PREFIX)/lib
export SYSTEM ?= $(shell uname -s)

# The shared library has three names: for the linker, for the loader, and that of the installed file.
ifeq ($(SYSTEM),Darwin)
LINK_NAME := libhierax.dylib
LOAD_NAME := libhierax.$(MAJOR).dylib
FILE_NAME := libhierax.$(VERSION).dylib
SONAME := @rpath/$(LOAD_NAME)
SONAME_FLAG := -install_name,$(SONAME),-current_version,$(VERSION)
SYSTEM_LIBS := -liconv -lm
else
LINK_NAME := libhierax.so
LOAD_NAME := libhierax.so.$(MAJOR)
FILE_NAME := libhierax.so.$(VERSION)
SONAME := $(LOAD_NAME)
SONAME_FLAG := -soname,$(SONAME)
SYSTEM_LIBS := -lpthread -ldl -lm
endif
export SYSTEM_LIBS

FILL := sed -e 's|@VERSION@|$(VERSION)|g; s|@MAJOR@|$(MAJOR)|g; s|@SYSTEM_LIBS@|$(SYSTEM_LIBS)|g' \
	-e 's|@FILE_NAME@|$(FILE_NAME)|g; s|@SONAME@|$(SONAME)|g'

# Cargo schedules its own jobs, and warns about a job server that it cannot reach.
unexport MAKEFLAGS MFLAGS

.PHONY: lib freestanding install install-built bindings
.PHONY: test test-all test-rust test-ffi test-units test-freestanding

lib:
	$(CARGO) build --profile $(PROFILE) --lib $(BUILD)
	$(RUSTC) packaging/c_library.rs --crate-name hierax --crate-type staticlib,cdylib \
		--extern hierax=$(OUT)/libhierax.rlib -L dependency=$(OUT)/deps \
		-C strip=debuginfo -C link-arg=-Wl,$(SONAME_FLAG) --out-dir $(OUT)
	sh packaging/seal.sh $(OUT)/libhierax.a
	ln -sf $(LINK_NAME) $(OUT)/$(LOAD_NAME)

freestanding:
	$(CARGO) rustc --lib --profile freestanding --no-default-features --features freestanding \
		--crate-type staticlib
	sh packaging/seal.sh $(TARGET)/freestanding/libhierax.a

install: lib
	$(MAKE) install-built

install-built:
	install -d "$(DESTDIR)$(PREFIX)/include" "$(LIB)/pkgconfig" "$(LIB)/cmake/hierax"
	install -m 644 include/hierax.h include/hierax.hpp include/hierax.f90 "$(DESTDIR)$(PREFIX)/include"
	install -m 644 $(OUT)/libhierax.a "$(LIB)"
	install -m 755 $(OUT)/$(LINK_NAME) "$(LIB)/$(FILE_NAME)"
	ln -sf $(FILE_NAME) "$(LIB)/$(LOAD_NAME)"
	ln -sf $(LOAD_NAME) "$(LIB)/$(LINK_NAME)"
	$(FILL) packaging/hierax.pc.in > "$(LIB)/pkgconfig/hierax.pc"
	$(FILL) packaging/hierax-config.cmake.in > "$(LIB)/cmake/hierax/hierax-config.cmake"
	$(FILL) packaging/hierax-config-version.cmake.in > "$(LIB)/cmake/hierax/hierax-config-version.cmake"

bindings:
	cbindgen --quiet | python3 -m tools.bindings.sections
	python3 -m tools.bindings

# Two jobs, since the C programs run one after another.
test: PROFILE := quick
test:
	$(MAKE) -j2 PROFILE=$(PROFILE) test-rust test-ffi
	@echo "make test-all also has the unit tests and the freestanding library"

test-all: test-rust test-ffi test-units test-freestanding

# One optimised build serves the C library and the Rust tests.
test-all test-rust test-ffi test-units: BUILD := --features cli,capi,faer-0-24 --test '*'

test-rust: lib
	$(CARGO) test --profile $(PROFILE) --no-fail-fast $(BUILD)
	$(CARGO) test --profile $(PROFILE) --features cli,capi,faer-0-24 --doc

test-ffi: lib
	sh ffi-tests/run.sh hosted $(OUT)

# The library's unit tests need neither feature, and compile much faster without.
test-units: lib
	$(CARGO) test --profile $(PROFILE) --features cli,capi,faer-0-24 --bins
	$(CARGO) test --profile $(PROFILE) --lib

test-freestanding: freestanding
	sh ffi-tests/run.sh freestanding $(TARGET)/freestanding
