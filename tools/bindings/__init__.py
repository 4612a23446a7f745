"""Generates the Fortran module, the C++ wrapper and the ABI record from include/hierax.h."""
