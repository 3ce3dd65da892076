"""A table of head rules, which says which child heads each kind of phrase (Magerman 1995; Collins 1999)."""

from typing import NamedTuple

import yaml

from chenmanning.config.yaml_files import compose_yaml, shipped
from chenmanning.errors import InputError, suggestion
from chenmanning.files import PathLike

DIRECTIONS = ("left", "right", "leftmost", "rightmost", "last")
PUNCTUATION = {".", ",", ":", "``", "''", "-LRB-", "-RRB-", "HYPH", "NFP"}


class Search(NamedTuple):
    """Such as `left VBD VBZ VP`."""

    direction: str
    wanted: list[str]

    @property
    def from_left(self) -> bool:
        return self.direction in ("left", "leftmost")

    def find(self, children: list[str]) -> int | None:
        """The index of the child that this search picks, given the children's categories."""
        order = _indices(children, self.from_left)
        if self.direction == "last":
            order = order[:1]
        matches = [index for index in order if children[index] in self.wanted]
        if not matches:
            return None
        if self.direction in ("left", "right"):  # the order of the wanted categories counts before that of the children
            return min(matches, key=lambda index: self.wanted.index(children[index]))
        return matches[0]


HeadTable = dict[str, list[Search]]  # by the phrase's category, or `default`


def head_child(table: HeadTable, category: str, children: list[str]) -> int:
    """The index of a phrase's head, given its children's categories.

    The first search that finds a child decides. Failing all, it is the outermost child that is not punctuation, on the
    last search's side.
    """
    searches = table.get(category, table.get("default", []))
    for search in searches:
        found = search.find(children)
        if found is not None:
            return found
    from_left = not searches or searches[-1].from_left
    order = _indices(children, from_left)
    for index in order:
        if children[index] not in PUNCTUATION:
            return index
    return order[0]


def _indices(children: list[str], from_left: bool) -> list[int]:
    indices = list(range(len(children)))
    if not from_left:
        indices.reverse()
    return indices


def read_head_table(source: PathLike) -> HeadTable:
    """From a YAML file, or by the name of a table that comes with the package."""
    path = shipped(source, "heads")
    root = compose_yaml(path)
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path}:1: this is not a head table; write lines such as `VP: [left VBD VBZ VP]`")
    table: HeadTable = {}
    for key, value in root.value:
        where = f"{path}:{key.start_mark.line + 1}"
        items = value.value if isinstance(value, yaml.SequenceNode) else [value]
        if not _is_text(key) or not all(_is_text(item) for item in items):
            raise InputError(f"{where}: this is not a list of searches; write `VP: [left VBD VBZ VP]`")
        category = key.value
        if category in table:
            raise InputError(f"{where}: {category} has rules on an earlier line too; join them")
        table[category] = [_read_search(item.value, where) for item in items]
    return table


def _is_text(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and node.value.strip() != ""


def _read_search(text: str, where: str) -> Search:
    direction, *wanted = text.split()
    if direction not in DIRECTIONS:
        raise InputError(f"{where}: {direction!r} is not a direction; {suggestion(direction, DIRECTIONS)}")
    return Search(direction, wanted)
