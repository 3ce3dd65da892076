"""A trace's steps as tables: the one of the lectures, and one for the features of each step."""

from collections import Counter
from typing import NamedTuple

from chenmanning.drawing.characters import isolated, printable
from chenmanning.drawing.draw import picture_of
from chenmanning.drawing.layout import Picture
from chenmanning.drawing.table import render_table
from chenmanning.sentences.tree import Tree
from chenmanning.teaching.steps import Step

MAX_ITEMS = 6  # shown of a long stack or buffer


class FeatureRow(NamedTuple):
    """What the classifier sees at one of the 18 positions. An empty position has NULL."""

    position: str
    word: str
    tag: str
    label: str  # empty at the six positions whose label is no feature


def step_table(tree: Tree, steps: list[Step], format: str, top: int) -> str:
    """A row for each step, with the model's `top` most probable moves."""
    names = _word_names(tree)
    if format == "text":
        names = [isolated(name) for name in names]

    header = ["step", "stack", "buffer", "move", "new arc"]
    if top:
        header.append("top moves")
    rows = []
    for number, step in enumerate(steps):
        row = [str(number), _stack(step, names), _buffer(step, names), _move(step), _arc(step, names)]
        if top:
            row.append(_top_moves(step, top))
        rows.append(row)
    return render_table(header, rows, format)


def _word_names(tree: Tree) -> list[str]:
    """The root and the words, with a number after any word that occurs twice."""
    words = [printable(str(word)) for word in tree.words]
    counts = Counter(["root", *words])
    names = ["root"]
    for number, word in enumerate(words, 1):
        names.append(f"{word}-{number}" if counts[word] > 1 else word)
    return names


def _stack(step: Step, names: list[str]) -> str:
    items = [names[word] for word in step.stack[-MAX_ITEMS:]]
    if len(step.stack) > MAX_ITEMS:
        items.insert(0, "…")
    return f"[{', '.join(items)}]"


def _buffer(step: Step, names: list[str]) -> str:
    items = [names[word] for word in step.buffer[:MAX_ITEMS]]
    if len(step.buffer) > MAX_ITEMS:
        items.append("…")
    return f"[{', '.join(items)}]"


def _move(step: Step) -> str:
    text = step.move
    if step.instead:
        text += " ✗ gold: " + " or ".join(step.instead)
    return printable(text)


def _arc(step: Step, names: list[str]) -> str:
    if step.arc is None:
        return ""
    return f"{names[step.arc.head]} → {names[step.arc.dependent]}"


def _top_moves(step: Step, count: int) -> str:
    return ", ".join(f"{printable(move)} {probability:.2f}" for move, probability in step.choices[:count])


def feature_tables(tree: Tree, steps: list[Step], format: str) -> list[str]:
    """A table for each step but the last, in which there is no move to choose."""
    picture = picture_of(tree)
    tables = []
    for number, step in enumerate(steps[:-1]):
        header = [f"step {number}", "word", "tag", "label"]
        tables.append(render_table(header, feature_rows(picture, step), format))
    return tables


def feature_rows(picture: Picture, step: Step) -> list[FeatureRow]:
    """The 48 features of Chen & Manning (2014): 18 words, 18 tags and 12 labels."""
    words = ["ROOT", *picture.words]
    tags = ["ROOT", *picture.tags]
    rows = []
    for position, word in step.positions.items():
        label = _label_feature(step, position)
        if word is None:
            rows.append(FeatureRow(position, word="NULL", tag="NULL", label=label))
        else:
            rows.append(FeatureRow(position, word=words[word], tag=tags[word] or "_", label=label))
    return rows


def _label_feature(step: Step, position: str) -> str:
    if position not in step.labels:
        return ""
    label = step.labels[position]
    if label is None:
        return "NULL"
    return printable(label) or "_"
