"""PHREEQC's dump of its solutions and reactants, which is a tree by indentation."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field


@dataclass
class Node:
    key: str
    words: list[str]
    children: list["Node"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.words[0]

    def all(self, key: str) -> list["Node"]:
        return [child for child in self.children if child.key == key]

    def word(self, key: str) -> str:
        """Empty if it has none."""
        return next((child.name for child in self.all(key) if child.words), "")

    def number(self, key: str) -> float:
        return float(self.word(key) or 0)

    def numbers(self, key: str) -> list[float]:
        """That stand on the lines below an option."""
        return [float(word) for own in self.all(key) for line in own.children for word in (line.key, *line.words)]

    def table(self, key: str) -> dict[str, float]:
        return {line.key: float(line.name) for own in self.all(key) for line in own.children}

    def set(self, key: str, value: float | Mapping[str, float]) -> None:
        for own in self.all(key):
            if isinstance(value, Mapping):
                own.children = [Node(name, [repr(float(each))]) for name, each in value.items()]
            else:
                own.words = [repr(float(value))]

    def lines(self) -> Iterator[str]:
        yield " ".join([self.key, *self.words])
        for child in self.children:
            yield from child.lines()


Cell = dict[str, Node]  # by keyword, in lower case


def read_dump(text: str) -> dict[int, Cell]:
    """Read the cells of a dump, by the user's number."""
    cells: dict[int, Cell] = {}
    open_nodes: list[tuple[int, Node]] = []
    for line in text.splitlines():
        key, *words = line.partition("#")[0].split() or [""]
        node, depth = Node(key, words), len(line) - len(line.lstrip()) + (not key.startswith("-"))
        if key.endswith("_RAW"):
            del words[1:]  # the description
            cells.setdefault(int(words[0]), {})[key.removesuffix("_RAW").lower()] = node
            open_nodes = [(-1, node)]
        elif key and key != "USE" and open_nodes:
            while open_nodes[-1][0] >= depth:
                open_nodes.pop()
            open_nodes[-1][1].children.append(node)
            open_nodes.append((depth, node))
    return cells
