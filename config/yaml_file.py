"""The one YAML reader. Scalars stay text, and every key remembers its line."""

from pathlib import Path
from typing import Any

import yaml

from .problems import Problem, Problems, refusal
from .text import read_text

KeyPath = tuple[str | int, ...]

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 40
MAX_VALUES = 500_000


def read_yaml(path: Path, problems: Problems) -> tuple[Any, dict[KeyPath, int]]:
    return parse_yaml(read_text(path, MAX_BYTES), str(path), problems)


def parse_yaml(text: str, file: str, problems: Problems) -> tuple[Any, dict[KeyPath, int]]:
    """The data, and the line of each key path. Faults that leave the rest readable go to `problems`."""
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        cause = " ".join(part for part in (error.context, error.problem) if part)
        if "'\\t'" in cause:
            cause = "a tab; YAML is indented with spaces"
        raise refusal(file, f"not valid YAML: {cause}", mark.line + 1 if mark else None) from None
    except yaml.YAMLError as error:
        raise refusal(file, f"not valid YAML: {str(error).splitlines()[0]}") from None
    except RecursionError:
        raise refusal(file, f"is nested deeper than the limit of {MAX_DEPTH} levels") from None
    builder = _Builder(file, problems)
    return (None if root is None else builder.build(root, ())), builder.lines


class _Builder:
    def __init__(self, file: str, problems: Problems) -> None:
        self.lines: dict[KeyPath, int] = {}
        self._file = file
        self._problems = problems
        self._values = 0

    def build(self, node: yaml.Node, path: KeyPath, depth: int = 0) -> Any:
        line = node.start_mark.line + 1
        self.lines.setdefault(path, line)
        self._values += 1
        if depth > MAX_DEPTH:
            raise refusal(self._file, f"is nested deeper than the limit of {MAX_DEPTH} levels", line)
        if self._values > MAX_VALUES:
            raise refusal(self._file, f"expands to more than the limit of {MAX_VALUES:,} values", line)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*path, index), depth + 1) for index, item in enumerate(node.value)]
        return None if node.tag.endswith(":null") else node.value

    def _mapping(self, node: yaml.MappingNode, path: KeyPath, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: list[yaml.Node] = []
        for key_node, value_node in node.value:
            key, line = key_node.value, key_node.start_mark.line + 1
            if not isinstance(key_node, yaml.ScalarNode):
                self._complain(line, "a key must be a plain name")
            elif key_node.tag.endswith(":merge"):
                merged += value_node.value if isinstance(value_node, yaml.SequenceNode) else [value_node]
            elif key in own:
                self._complain(line, f"'{key}' is repeated; it is already on line {self.lines[(*path, key)]}")
            elif node.flow_style and key[:1].isdigit() and value_node.value == "":
                self._complain(line, f"',{key}' looks like a decimal comma; write numbers as 1.5 or 1500")
            else:
                self.lines[(*path, key)] = line
                own[key] = self.build(value_node, (*path, key), depth)
        for source in merged:
            if isinstance(source, yaml.MappingNode):
                own = self.build(source, path, depth) | own
            else:
                self._complain(source.start_mark.line + 1, "'<<' merges mappings only")
        return own

    def _complain(self, line: int, cause: str) -> None:
        self._problems.errors.append(Problem(self._file, line, cause))
