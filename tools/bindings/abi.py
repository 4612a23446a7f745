"""The record of everything that a compiled program depends on."""

from .header import Function, Header

SIZES = {"int32_t": 4, "hierax_status": 4}


def signature(function: Function) -> str:
    parameters = ", ".join(parameter.declaration for parameter in function.parameters)
    return f"{function.name}({parameters}) -> {function.result.c_type}"


def facts(header: Header) -> set[str]:
    """One line a fact. Offsets are those of a 64-bit target."""
    lines = {f"function {signature(function)}" for function in header.functions}
    lines |= {f"callback {signature(callback)}" for callback in header.callbacks.values()}
    for name, value in header.constants.items():
        if not name.startswith("HIERAX_VERSION_"):
            lines.add(f"constant {name} = {value}")
    for name, fields in header.structs.items():
        offset = 0
        for field in fields:
            size = 8 if field.stars else SIZES.get(field.base, 8)
            if offset % size:
                raise ValueError(f"{name} has padding before {field.name}")
            lines.add(f"field {name} +{offset:03} {field.declaration}")
            offset += size
        if offset % 8:
            raise ValueError(f"{name} ends in padding, where a new field could not be detected")
    return lines


def generate(header: Header, recorded: str) -> str:
    """The record with what is new. Fails if a recorded fact no longer holds."""
    current = facts(header)
    lost = {line for line in recorded.splitlines() if not line.startswith("#")} - current
    if lost:
        raise ValueError("this change breaks the ABI:\n  " + "\n  ".join(sorted(lost)))
    title = "# The C ABI. `make bindings` adds lines; none may ever change or go.\n"
    return title + "".join(f"{line}\n" for line in sorted(current))
