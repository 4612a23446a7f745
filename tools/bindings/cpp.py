"""The C++17 wrapper: a class for each handle, and a member for each function."""

import itertools
from dataclasses import dataclass
from pathlib import Path

from .header import Function, Header, Variable

SPELLINGS = {"hmatrix": "HMatrix", "hfactor": "HFactor"}
# The template writes these itself.
OWN = ("hierax_context_new", "hierax_context_error", "hierax_context_set_progress")


def class_name(handle: str) -> str:
    words = handle.removeprefix("hierax_").split("_")
    return "".join(SPELLINGS.get(word, word.title()) for word in words)


def is_user(parameter: Variable) -> bool:
    """Whether it is the pointer that the callback before it receives."""
    return parameter.name == "user" or parameter.name.endswith("_user")


@dataclass
class Binding:
    """How one C function appears in C++."""

    header: Header
    function: Function

    @property
    def owner(self) -> str | None:
        """The handle whose name the function's begins with."""
        name = self.function.name
        return max(
            (h for h in self.header.handles if name.startswith(f"{h}_")), key=len, default=None
        )

    @property
    def name(self) -> str:
        return self.function.name.removeprefix(f"{self.owner or 'hierax'}_")

    @property
    def receiver(self) -> Variable | None:
        first = self.function.parameters[:1]
        return first[0] if first and first[0].base == self.owner and first[0].stars == 1 else None

    @property
    def outputs(self) -> list[Variable]:
        return [
            p for p in self.function.parameters if p.stars == 2 or (p.single and not p.optional)
        ]

    @property
    def inputs(self) -> list[Variable]:
        hidden = [self.receiver, *self.outputs]
        return [p for p in self.function.parameters if p not in hidden and not is_user(p)]

    @property
    def sharing(self) -> dict[str, str]:
        """Each callback without a pointer of its own, and the one after it."""
        neighbours = itertools.pairwise(self.function.parameters)
        callbacks = self.header.callbacks
        return {a.name: b.name for a, b in neighbours if {a.base, b.base} <= callbacks.keys()}

    @property
    def is_constructor(self) -> bool:
        return self.name == "new"

    def value_type(self, variable: Variable) -> str:
        return class_name(variable.base) if variable.base in self.header.handles else variable.base

    def result(self) -> str:
        types = [self.value_type(output) for output in self.outputs]
        if len(types) > 1:
            return f"std::tuple<{', '.join(types)}>"
        return types[0] if types else self.function.result.c_type

    def declare(self, parameter: Variable) -> str:
        name = parameter.name
        if callback := self.header.callbacks.get(parameter.base):
            given = ", ".join(p.c_type for p in callback.parameters[1:] if not p.single)
            result = next((p.base for p in callback.parameters if p.single), "void")
            return f"const std::function<{result}({given})> &{name}"
        if parameter.base in self.header.handles:
            return f"const {self.value_type(parameter)} {'*' if parameter.optional else '&'}{name}"
        return f"const std::string &{name}" if parameter.base == "char" else parameter.declaration

    def parameters(self, with_defaults: bool) -> str:
        declarations: list[str] = []
        for parameter in reversed(self.inputs):
            default = (
                "nullptr" if parameter.optional else "0" if parameter.name == "index_base" else ""
            )
            with_defaults = with_defaults and bool(default)
            declarations.insert(0, self.declare(parameter) + f" = {default}" * with_defaults)
        return ", ".join(declarations)

    def qualifier(self) -> str:
        return " const" if self.receiver and self.receiver.const else ""

    def declaration(self) -> list[str]:
        parameters = self.parameters(with_defaults=True)
        if self.is_constructor:
            line = f"explicit {self.result()}({parameters});"
        else:
            static = (
                "static " if self.owner and not self.receiver else "" if self.owner else "inline "
            )
            line = f"{static}{self.result()} {self.name}({parameters}){self.qualifier()};"
        return [*(f"/// {text}" for text in self.function.doc), line]

    def call(self) -> str:
        passed, callback = [], ""
        for parameter in self.function.parameters:
            name = parameter.name
            if parameter == self.receiver:
                name = "get()"
            elif parameter in self.outputs:
                name = f"&{name}"
            elif parameter.base in self.header.callbacks:
                callback = name
                absent = f"!{name} ? nullptr : " if parameter.optional else ""
                earlier = "<true>" if name in self.sharing else ""
                name = f"{absent}{name}_.function{earlier}()"
            elif is_user(parameter):
                name = f"&{callback}_"
            elif parameter.base in self.header.handles:
                name = (
                    f"{name} ? {name}->get() : nullptr" if parameter.optional else f"{name}.get()"
                )
            elif parameter.base == "char":
                name = f"{name}.c_str()"
            passed.append(name)
        return f"{self.function.name}({', '.join(passed)})"

    def body(self) -> list[str]:
        if self.function.result.base != "hierax_status":
            return [f"return {self.call()};"]
        handles = [p.name for p in self.inputs if p.base in self.header.handles and not p.optional]
        home = "home()" if self.receiver else f"{handles[0]}.home()"
        callbacks = [p.name for p in self.inputs if p.base in self.header.callbacks]
        lines = [f"{o.base} {'*' * (o.stars - 1)}{o.name}{{}};" for o in self.outputs]
        lines += [f"detail::Trampoline {name}_({name});" for name in callbacks]
        lines += [f"{later}_.earlier = &{name}_;" for name, later in self.sharing.items()]
        lines.append(f"const hierax_status status = {self.call()};")
        lines += [f"{name}_.rethrow();" for name in callbacks]
        if not self.outputs:
            return [*lines, f"return detail::check({home}, status);"]
        only_numbers = all(output.stars == 1 for output in self.outputs)
        lines.append(f"detail::check({home}, status{', false' * only_numbers});")
        values = [
            f"{self.value_type(o)}({home}, {o.name}, status)" if o.stars == 2 else o.name
            for o in self.outputs
        ]
        value = values[0] if len(values) == 1 else f"{{{', '.join(values)}}}"
        return [*lines, f"*this = {value};" if self.is_constructor else f"return {value};"]

    def definition(self) -> list[str]:
        scope = f"{class_name(self.owner)}::" if self.owner else ""
        name = (
            f"{scope}{self.result()}"
            if self.is_constructor
            else f"{self.result()} {scope}{self.name}"
        )
        first = f"inline {name}({self.parameters(with_defaults=False)}){self.qualifier()} {{"
        return [first, *(f"  {line}" for line in self.body()), "}", ""]


def generate(header: Header) -> str:
    wanted = (
        f for f in header.functions if not (f.is_init or f.name.endswith("_free") or f.name in OWN)
    )
    bindings = [Binding(header, function) for function in wanted]

    def members(owner: str | None, indent: str) -> list[str]:
        return [
            indent + line for each in bindings if each.owner == owner for line in each.declaration()
        ]

    options, classes = [], []
    for struct in header.structs:
        name = class_name(struct)
        options += [
            f"struct {name} : {struct} {{",
            f"  {name}() {{ {struct}_init(this, sizeof({struct})); }}",
            "};",
            "",
        ]
    for handle, doc in header.handles.items():
        if handle != "hierax_context":
            classes += [f"/// {text}" for text in doc]
            classes.append(
                f"class {class_name(handle)} : public detail::Handle<{handle}, {handle}_free> {{"
            )
            classes += ["public:", "  using Handle::Handle;", *members(handle, "  "), "};", ""]
    parts = {
        "OPTIONS": options,
        "CONTEXT_MEMBERS": members("hierax_context", "  "),
        "CLASS_NAMES": [f"class {class_name(handle)};" for handle in header.handles],
        "CLASSES": [*classes, *members(None, "")],
        "DEFINITIONS": [line for each in bindings for line in each.definition()],
    }
    text = Path(__file__).with_name("hierax.hpp.in").read_text(encoding="utf-8")
    for mark, lines in parts.items():
        text = text.replace(f"@{mark}@", "\n".join(lines).rstrip())
    return text
