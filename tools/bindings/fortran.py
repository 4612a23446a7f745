"""The Fortran 2008 module.

Each function gets a wrapper of the same name around its bind(C) interface, because Fortran 2008
allows neither optional arguments nor strings in such an interface.
"""

import textwrap
from dataclasses import dataclass

from .header import Function, Header, Variable

NUMBERS = {
    "int32_t": "integer(c_int32_t)",
    "hierax_status": "integer(c_int32_t)",
    "int64_t": "integer(c_int64_t)",
    "uint8_t": "integer(c_int8_t)",
    "double": "real(c_double)",
}
REEXPORTS = """\
public :: c_ptr, c_null_ptr, c_int8_t, c_int32_t, c_int64_t, c_double, c_loc, c_funloc, \
c_f_pointer, c_associated"""
HELPERS = """\
  function to_string(text) result(string)
    type(c_ptr), intent(in) :: text
    character(len=:), allocatable :: string
    character(kind=c_char), pointer :: letters(:)
    integer :: length
    call c_f_pointer(text, letters, [huge(length)])
    length = 0
    do while (letters(length + 1) /= c_null_char)
      length = length + 1
    end do
    allocate(character(len=length) :: string)
    if (length > 0) string = transfer(letters(1:length), string)
  end function to_string
"""


@dataclass(frozen=True)
class Argument:
    """One parameter: as C takes it, as the wrapper takes it, and the way between."""

    raw: str
    wrapped: str | None
    passed: str
    local: str | None = None
    setup: tuple[str, ...] = ()


def defaulted(name: str, kind: str, wrapped: str, absent: str, given: str) -> Argument:
    setup = (f"{name}_ = {absent}", f"if (present({name})) {name}_ = {given}")
    return Argument(f"{kind}, value :: {name}", wrapped, f"{name}_", f"{kind} :: {name}_", setup)


def by_value(parameter: Variable, kind: str, absent: str | None) -> Argument:
    name = parameter.name
    if absent:
        return defaulted(name, kind, f"{kind}, intent(in), optional :: {name}", absent, name)
    return Argument(f"{kind}, value :: {name}", f"{kind}, intent(in) :: {name}", name)


def by_reference(parameter: Variable, kind: str, is_array: bool) -> Argument:
    name, shape = parameter.name, "(*)" * is_array
    # An array may be written only in part, so the rest must stay defined.
    intent = "in" if parameter.const else "inout" if is_array else "out"
    if parameter.optional:
        wrapped = f"{kind}, intent({intent}), optional, target :: {name}{shape}"
        return defaulted(name, "type(c_ptr)", wrapped, "c_null_ptr", f"c_loc({name})")
    declaration = f"{kind}, intent({intent}) :: {name}{shape}"
    return Argument(declaration, declaration, name)


def argument(header: Header, parameter: Variable) -> Argument:
    name, base = parameter.name, parameter.base
    if base in header.callbacks:
        address = f"c_funloc({name})"
        if parameter.optional:
            wrapped = f"procedure({base}), optional :: {name}"
            return defaulted(name, "type(c_funptr)", wrapped, "c_null_funptr", address)
        return Argument(f"type(c_funptr), value :: {name}", f"procedure({base}) :: {name}", address)
    if base == "char":
        raw = f"character(kind=c_char), intent(in) :: {name}(*)"
        wrapped = f"character(len=*), intent(in) :: {name}"
        return Argument(raw, wrapped, f"trim({name}) // c_null_char")
    if parameter.stars == 2:
        return by_reference(parameter, "type(c_ptr)", is_array=False)
    if base in header.handles or base == "void":
        return by_value(parameter, "type(c_ptr)", "c_null_ptr" if parameter.optional else None)
    if base in header.structs:
        return by_reference(parameter, f"type({base})", is_array=False)
    if parameter.stars:
        return by_reference(parameter, NUMBERS[base], is_array=not parameter.single)
    return by_value(parameter, NUMBERS[base], "1" if name == "index_base" else None)


def value_type(header: Header, variable: Variable) -> str:
    if variable.base in header.callbacks:
        return "type(c_funptr)"
    return "type(c_ptr)" if variable.stars else NUMBERS[variable.base]


def is_subroutine(function: Function) -> bool:
    return function.result.c_type == "void"


def procedure(
    function: Function, name: str, dummies: list[str], suffix: str, body: list[str]
) -> list[str]:
    kind = "subroutine" if is_subroutine(function) else "function"
    result = "" if is_subroutine(function) else " result(answer)"
    first = f"{kind} {name}({', '.join(dummies)}){result}{suffix}"
    return [first, *(f"  {line}" for line in body), f"end {kind} {name}"]


def interface(header: Header, function: Function, name: str, binding: str) -> list[str]:
    body = ["import", *(argument(header, parameter).raw for parameter in function.parameters)]
    if not is_subroutine(function):
        body.append(f"{value_type(header, function.result)} :: answer")
    return procedure(function, name, [p.name for p in function.parameters], binding, body)


def wrapper(header: Header, function: Function) -> list[str]:
    arguments = [argument(header, parameter) for parameter in function.parameters]
    if function.is_init:
        arguments[1] = Argument("", None, "int(c_sizeof(options), c_int64_t)")
    body = [each.wrapped for each in arguments if each.wrapped]
    call = f"c_{function.name}({', '.join(each.passed for each in arguments)})"
    if is_subroutine(function):
        call = f"call {call}"
    elif function.result.base == "char":
        body.append("character(len=:), allocatable :: answer")
        call = f"answer = to_string({call})"
    else:
        body.append(f"{value_type(header, function.result)} :: answer")
        call = f"answer = {call}"
    body += [each.local for each in arguments if each.local]
    body += [*(line for each in arguments for line in each.setup), call]
    dummies = [
        p.name for p, each in zip(function.parameters, arguments, strict=True) if each.wrapped
    ]
    return [*procedure(function, function.name, dummies, "", body), ""]


def fold(line: str) -> str:
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    parts = textwrap.wrap(line, 98, subsequent_indent=indent, break_long_words=False)
    return " &\n".join(parts)


def generate(header: Header) -> str:
    lines = ["use, intrinsic :: iso_c_binding", "implicit none", "private", REEXPORTS, ""]
    for name, value in header.constants.items():
        lines.append(f"integer(c_int32_t), parameter, public :: {name} = {value}")
    for name, fields in header.structs.items():
        lines += ["", f"type, bind(C), public :: {name}"]
        lines += [f"  {value_type(header, field)} :: {field.name}" for field in fields]
        lines.append(f"end type {name}")
    lines.append("")
    lines += [
        f"public :: {name}" for name in [*header.callbacks, *(f.name for f in header.functions)]
    ]
    lines += ["", "abstract interface"]
    for name, callback in header.callbacks.items():
        lines += [f"  {line}" for line in interface(header, callback, name, " bind(C)")]
    lines += ["end interface", "", "interface"]
    for function in header.functions:
        binding = f' bind(C, name="{function.name}")'
        lines += [
            f"  {line}" for line in interface(header, function, f"c_{function.name}", binding)
        ]
    lines.append("end interface")
    wrappers = [line for function in header.functions for line in wrapper(header, function)]
    before, after = (
        "".join(f"{fold('  ' + line)}\n" for line in part) for part in (lines, wrappers)
    )
    return f"""\
! Hierax for Fortran 2008. SPDX-License-Identifier: MIT OR Apache-2.0
! Generated by `make bindings` from hierax.h, which documents each function. Do not edit.
!
! Names and arguments are those of C. Handles are type(c_ptr), texts are Fortran strings, and what
! C lets be NULL is optional. index_base is 1 unless given. An _init routine takes no size.
module hierax
{before}
contains

{after}{HELPERS}end module hierax
"""
