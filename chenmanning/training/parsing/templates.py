"""Reading a sparse model's feature templates."""

from pathlib import Path

import yaml

from chenmanning.config.yaml_files import compose_yaml, shipped
from chenmanning.errors import InputError
from chenmanning.model.sparse import atoms_of


def read_templates(source: str, system: str) -> list[str]:
    """A YAML list of templates, or a mapping from the names of groups to such lists."""
    path = shipped(source, "templates")
    root = compose_yaml(path)
    groups = [group for _, group in root.value] if isinstance(root, yaml.MappingNode) else [root]
    templates = []
    for group in groups:
        templates += _templates_in(group, path, system)
    if not templates:
        raise InputError(f"{path}:1: there are no templates; list some, such as [s1.w, s1.t+s2.t]")
    return list(dict.fromkeys(templates))


def _templates_in(group: yaml.Node | None, path: Path, system: str) -> list[str]:
    if not isinstance(group, yaml.SequenceNode) or not all(isinstance(node, yaml.ScalarNode) for node in group.value):
        line = group.start_mark.line + 1 if group else 1
        raise InputError(f"{path}:{line}: this is not a list of templates; write one such as [s1.w, s1.t+s2.t]")
    for node in group.value:
        try:
            atoms_of(node.value, system)
        except ValueError as error:
            raise InputError(f"{path}:{node.start_mark.line + 1}: {error}") from None
    return [node.value for node in group.value]
