"""Reads the declarations that cbindgen writes."""

import re
from dataclasses import dataclass, field

TAGS = ("Optional:", "Single values:")


@dataclass(frozen=True)
class Variable:
    """A parameter, a struct field or a result."""

    name: str
    base: str
    stars: int
    const: bool
    optional: bool = False
    single: bool = False
    doc: tuple[str, ...] = ()

    @property
    def c_type(self) -> str:
        return f"{'const ' * self.const}{self.base}{' ' * bool(self.stars)}{'*' * self.stars}"

    @property
    def declaration(self) -> str:
        return f"{self.c_type}{' ' * (not self.stars)}{self.name}"


@dataclass(frozen=True)
class Function:
    """An exported function, or the type of a callback."""

    name: str
    result: Variable
    parameters: tuple[Variable, ...]
    doc: tuple[str, ...]

    @property
    def is_init(self) -> bool:
        return self.name.endswith("_init")


@dataclass
class Header:
    constants: dict[str, str] = field(default_factory=dict)
    handles: dict[str, tuple[str, ...]] = field(default_factory=dict)
    structs: dict[str, list[Variable]] = field(default_factory=dict)
    callbacks: dict[str, Function] = field(default_factory=dict)
    functions: list[Function] = field(default_factory=list)


ITEM = re.compile(
    r"(?:/\*\*(?P<doc>(?:(?!\*/).)*)\*/\s*)?"
    r"(?:#define (?P<constant>\w+) (?P<value>[^\n]+)"
    r"|typedef struct (?P<struct>\w+) \{(?P<fields>.*?)\} \w+;"
    r"|(?P<declaration>[a-z][^;]*);)\s*",
    re.DOTALL,
)


def doc_lines(comment: str | None) -> tuple[str, ...]:
    return tuple(line.strip(" *") for line in (comment or "").strip().splitlines())


def variable(text: str, doc: tuple[str, ...] = (), tags: tuple[str, ...] = ()) -> Variable:
    found = re.fullmatch(r"(const )?(?:struct )?(\w+) ?(\**)(\w*)", " ".join(text.split()))
    if not found:
        raise ValueError(f"cannot read the declaration {text!r}")
    const, base, stars, name = found.groups()
    optional, single = (name in tagged(tags, tag) for tag in TAGS)
    return Variable(name, base, len(stars), bool(const), optional, single, doc)


def tagged(doc: tuple[str, ...], tag: str) -> list[str]:
    lines = (line.removeprefix(tag) for line in doc if line.startswith(tag))
    return [name for line in lines for name in re.findall(r"\w+", line)]


def function(name: str, result: str, parameters: str, doc: tuple[str, ...]) -> Function:
    parts = [] if parameters == "void" else parameters.split(",")
    variables = tuple(variable(part, tags=doc) for part in parts)
    unknown = {n for tag in TAGS for n in tagged(doc, tag)} - {v.name for v in variables}
    if unknown:
        raise ValueError(f"the comment of {name} tags unknown parameters: {sorted(unknown)}")
    prose = tuple(line for line in doc if line and not line.startswith(TAGS))
    return Function(name, variable(result), variables, prose)


def add_declaration(header: Header, text: str, doc: tuple[str, ...]) -> None:
    if found := re.fullmatch(r"typedef struct (\w+) \1", text):
        header.handles[found[1]] = doc
    elif found := re.fullmatch(r"typedef ([^(]+)\(\*(\w+)\)\((.*)\)", text, re.DOTALL):
        header.callbacks[found[2]] = function(found[2], found[1], found[3], doc)
    elif found := re.fullmatch(r"([^(]+?)(hierax_\w+)\((.*)\)", text, re.DOTALL):
        header.functions.append(function(found[2], found[1], found[3], doc))
    elif text != "typedef int32_t hierax_status":
        raise ValueError(f"cannot read the declaration {text!r}")


def body_of(text: str) -> str:
    """The declarations, without the lines of the preprocessor and the titles of sections."""
    _, found, body = text.partition("#include <stdint.h>")
    if not found:
        raise ValueError("this is not the header that cbindgen writes")
    body = re.sub(r'^(#if|#endif|extern "C"|\}  // extern).*$', "", body, flags=re.MULTILINE)
    return re.sub(r"^/\* .*?\*/", "", body, flags=re.MULTILINE | re.DOTALL).strip()


def parse(text: str) -> Header:
    """Fails on anything that it does not know, so that no declaration is left out."""
    body = body_of(text)
    header, at = Header(), 0
    while at < len(body):
        item = ITEM.match(body, at)
        if not item:
            raise ValueError(f"cannot read the header at {body[at : at + 60]!r}")
        at = item.end()
        if item["constant"]:
            header.constants[item["constant"]] = item["value"]
        elif item["struct"]:
            fields = ITEM.finditer(item["fields"].strip())
            header.structs[item["struct"]] = [
                variable(each["declaration"], doc_lines(each["doc"])) for each in fields
            ]
        else:
            add_declaration(header, item["declaration"], doc_lines(item["doc"]))
    return header
