"""Trees to moves and back, in the format that courses exchange: one move a line, a blank line between sentences."""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from chenmanning.errors import InputError, suggestion
from chenmanning.files import STANDARD, PathLike, display_name, replacing
from chenmanning.formats.encodings import read_lines
from chenmanning.teaching.gold import Target, check, move_name
from chenmanning.transitions.systems import S1, S2, SYSTEMS
from chenmanning.transitions.walk import Configuration
from chenmanning.treebank.reading import read_corpus
from chenmanning.treebank.sentence import Tree, as_tree
from chenmanning.treebank.writing import Writer

NAMES = ("shift", "left", "right", "reduce", "swap")


def oracle(sentence: object, system: str = "arc-standard", context: bool = False) -> list[str]:
    """The moves that build a tree. With `context`, ten tab-separated fields follow each (Nivre et al. 2006)."""
    tree = as_tree(sentence)
    steps = Target(tree, system).labelled_moves()
    return [
        "\t".join([move_name(system, move, label), *(_context(c, tree) if context else ())]) for c, move, label in steps
    ]


def _context(configuration: Configuration, tree: Tree) -> list[str]:
    """The tags of s2, s1 and b1 to b4, then the words of s1's head, s1, b1 and b2. XPOS is preferred to UPOS."""
    s2, s1 = [None, None, *configuration.stack][-2:]
    buffer = [*configuration.buffer[:4], None, None, None, None]
    head = next((head for head, dependent, _ in configuration.arcs if dependent == s1), None)
    nothing = [None] * len(tree)
    tags = [
        "ROOT",
        *(xpos or upos or "_" for xpos, upos in zip(tree.xpos or nothing, tree.upos or nothing, strict=True)),
    ]
    wanted = ((tags, (s2, s1, *buffer[:4])), (["ROOT", *tree.words], (head, s1, *buffer[:2])))
    return ["_" if word is None else column[word] for column, words in wanted for word in words]


def replay(
    moves: PathLike,
    source: PathLike,
    target: PathLike = STANDARD,
    system: str = "arc-standard",
    root_label: str = "root",
    encoding: str | None = None,
) -> None:
    """Write the file `source` to `target` with the arcs that the file `moves` builds.

    Where no move makes the root's arc, in arc-eager-rootless, it gets `root_label` if any other arc has a label.
    """
    check(system)
    corpus, name = read_corpus(source, encoding), display_name(moves)
    labels, arcs, last_line = {"": 0, "_": 1}, np.zeros((2, corpus.size), np.int32), 1
    for sentence, lines in zip_longest(range(len(corpus)), _groups(moves)):
        if sentence is None:
            raise InputError(
                f"{name}:{lines[0][0]}: these moves come after the last sentence of {corpus.block.name}; remove them"
            )
        first, end = corpus.bounds[sentence : sentence + 2].tolist()
        if lines is None:
            raise InputError(
                f"{name}:{last_line}: the moves end before the sentence at {corpus.where(first)}; add its moves"
            )
        configuration = Configuration.initial(system, end - first)
        for last_line, text in lines:
            move, label = _read_move(configuration, text, f"{name}:{last_line}")
            configuration = configuration.after(move, labels.setdefault(label or "_", len(labels)))
        if configuration.legal:
            raise InputError(
                f"{name}:{last_line}: the sentence at {corpus.where(first)} is not finished, "
                f"with {len(configuration.stack)} on the stack and {len(configuration.buffer)} in the buffer; "
                f"{_legal(configuration)}"
            )
        for head, dependent, label_id in configuration.arcs:
            arcs[:, first + dependent - 1] = head, label_id
    names = [root_label if len(labels) > 2 else "_", *list(labels)[1:]]
    with replacing(target) as out:
        out.write(Writer(names).rewrite(corpus, arcs[0], arcs[1]))


def _groups(path: PathLike) -> Iterator[list[tuple[int, str]]]:
    """Each sentence's moves, with their line numbers."""
    group: list[tuple[int, str]] = []
    for number, line in read_lines(path):
        if line.strip() and not line.startswith("#"):
            group.append((number, line.strip().partition("\t")[0].strip()))
        elif group and not line.strip():
            yield group
            group = []
    if group:
        yield group


def _read_move(configuration: Configuration, text: str, where: str) -> tuple[int, str]:
    name, _, label = text.partition(":")
    name, moves = name.lower(), SYSTEMS[configuration.system].moves
    if name not in NAMES:
        raise InputError(f"{where}: {text[:40]!r} is not a move; {suggestion(name, NAMES)}")
    move = next((move for move in configuration.legal if moves[move].name == name), None)
    if move is None:
        raise InputError(
            f"{where}: {name} is not legal here, since {_reason(configuration, name)}; {_legal(configuration)}"
        )
    if label and not configuration.arc(move):
        raise InputError(f"{where}: {name} makes no arc, so it takes no label; remove :{label}")
    return move, label


def _legal(configuration: Configuration) -> str:
    names = dict.fromkeys(move_name(configuration.system, move) for move in configuration.legal)
    return f"go on with {' or '.join(names)}" if names else "end the sentence with a blank line"


def _reason(configuration: Configuration, name: str) -> str:
    """Words for why the system's table refuses a move."""
    stack, buffer = configuration.stack, configuration.buffer
    move = next((move for move in SYSTEMS[configuration.system].moves.values() if move.name == name), None)
    if move is None:
        return f"{configuration.system} has no such move"
    attached = bool(stack) and any(dependent == stack[-1] for _, dependent, _ in configuration.arcs)
    needed = (S1 in move.takes) + (S2 in move.takes)
    reasons = {
        "the parse is over": not configuration.legal,
        "the buffer is empty": len(move.takes) > needed and not buffer,
        "s1 has no head yet": name == "reduce" and bool(stack) and not attached,
        f"the stack has {'only one item' if stack else 'nothing on it'}": len(stack) < needed,
        "the root cannot be a dependent or be swapped": name in ("left", "swap") and stack[-needed:][:1] == [0],
        "s1 has a head already": name == "left" and attached,
        "these two words were swapped before, or the swaps are used up": name == "swap",
    }
    return next(
        (reason for reason, holds in reasons.items() if holds), "the parse could not then end in one tree with one root"
    )
