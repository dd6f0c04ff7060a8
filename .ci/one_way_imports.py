#!/usr/bin/env python3
"""Fails if files of one crate import each other in a circle.

An import counts for the file that defines the item, also where it is named through a re-export.
"""

import re
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

CRATES = ["fedsparql", "fedcore", "fedsource", "fedtable", "fedplan", "fedexec", "fedlog", "fedbench"]
ModulePath = tuple[str, ...]


def code_of(file: Path) -> str:
    """The file without its comments and its tests."""
    text = re.sub(r"//.*", "", file.read_text())
    return re.split(r"#\[cfg\(test\)\]\s*mod \w+ \{", text)[0]


def flatten(tree: str, start: ModulePath = ()) -> Iterator[tuple[ModulePath, str]]:
    """Each path in a `use` tree, with the name that it gets."""
    head, _, rest = tree.strip().partition("{")
    head, _, alias = head.partition(" as ")
    path = start + tuple(part for part in head.strip().split("::") if part and not (start and part == "self"))
    if not rest:
        yield path, alias.strip() or path[-1]
        return
    depth, item = 0, ""
    for character in rest.rstrip()[:-1] + ",":
        depth += {"{": 1, "}": -1}.get(character, 0)
        if character != "," or depth > 0:
            item += character
        elif item.strip():
            yield from flatten(item, path)
            item = ""


class Crate:
    def __init__(self, source: Path) -> None:
        self.files: dict[ModulePath, Path] = {}
        for file in sorted(source.rglob("*.rs")):
            parts = file.relative_to(source).with_suffix("").parts
            if not {"tests", "mock", "fixtures"} & set(parts):
                self.files[parts[:-1] if parts[-1] in ("mod", "lib") else parts] = file
        self.names: dict[ModulePath, dict[str, ModulePath]] = {module: {} for module in self.files}
        self.imports: dict[ModulePath, list[ModulePath]] = {module: [] for module in self.files}
        for module, file in self.files.items():
            self.read(module, code_of(file))

    def read(self, module: ModulePath, code: str) -> None:
        statement = re.compile(r"(?:pub(?:\([^)]*\))? )?\buse ([^;<]+);")
        for tree in statement.findall(code):
            for path, name in flatten(tree):
                self.names[module][name] = path
                self.imports[module].append(path)
        inline = re.findall(r"(?<![\w$:])(?<!in )(?:crate|super)(?:::\w+)+", statement.sub("", code))
        self.imports[module] += [tuple(path.split("::")) for path in inline]

    def definer(self, module: ModulePath, path: ModulePath) -> ModulePath | None:
        """The module that defines what `path` names in `module`, or None if it is of another crate."""
        if path[0] not in ("crate", "super", "self") and module + path[:1] not in self.files:
            return None
        for position, part in enumerate(path):
            if part in ("crate", "super", "self"):
                module = {"crate": (), "super": module[:-1], "self": module}[part]
            elif module + (part,) in self.files and (position + 1 < len(path) or part not in self.names[module]):
                module += (part,)
            elif part in self.names[module] and self.names[module][part] != path:
                return self.definer(module, self.names[module][part])
            else:
                break
        return module

    def circle(self) -> list[Path]:
        graph = {module: {self.definer(module, path) for path in paths} - {None, module} for module, paths in self.imports.items()}
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            return [self.files[module] for module in reversed(error.args[1])]
        return []


def main() -> int:
    root = Path(__file__).resolve().parent.parent
    circles = [circle for name in CRATES if (circle := Crate(root / name / "src").circle())]
    for circle in circles:
        print("These files import each other:", " -> ".join(str(file.relative_to(root)) for file in circle), file=sys.stderr)
    return len(circles)


if __name__ == "__main__":
    sys.exit(main())
