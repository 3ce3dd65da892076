"""Traces as tables: text, Markdown or LaTeX."""

import re
from collections import Counter
from collections.abc import Callable

from chenmanning.drawing.draw import picture
from chenmanning.drawing.layout import columns, isolated, printable
from chenmanning.drawing.tikz import latex
from chenmanning.errors import UsageError, suggestion
from chenmanning.teaching.steps import Step, Trace

FORMATS = ("text", "markdown", "latex")
SHOWN = 6  # items of a long stack or buffer
_SYMBOLS = str.maketrans({"→": "$\\rightarrow$", "…": "\\dots{}", "✗": "$\\times$"})


def word_names(trace: Trace) -> list[str]:
    """The root and the words, with a number after any word that occurs twice."""
    words = ["root", *(printable(str(word)) for word in trace.tree.words)]
    counts = Counter(words)
    return [f"{word}-{number}" if counts[word] > 1 and number else word for number, word in enumerate(words)]


def feature_rows(trace: Trace, step: Step) -> list[list[str]]:
    """For each position: its name, word, tag, and label if it is one of the 12. An empty one has NULL."""
    drawn = picture(trace.tree)
    words, tags = ["ROOT", *drawn.words], ["ROOT", *(tag or "_" for tag in drawn.tags)]
    rows = []
    for name, word in step.positions.items():
        label = "" if name not in step.labels else "NULL" if step.labels[name] is None else step.labels[name] or "_"
        rows.append([name, *(("NULL", "NULL") if word is None else (words[word], tags[word])), printable(label)])
    return rows


def as_table(trace: Trace, format: str, features: bool, top: int) -> str:
    names, rows = [isolated(name) for name in word_names(trace)] if format == "text" else word_names(trace), []
    for number, step in enumerate(trace.steps):
        stack = ["…"] * (len(step.stack) > SHOWN) + [names[word] for word in step.stack[-SHOWN:]]
        buffer = [names[word] for word in step.buffer[:SHOWN]] + ["…"] * (len(step.buffer) > SHOWN)
        move = printable(step.move + (f" ✗ gold: {' or '.join(step.instead)}" if step.instead else ""))
        arc = f"{names[step.arc[0]]} → {names[step.arc[1]]}" if step.arc else ""
        rows.append([str(number), f"[{', '.join(stack)}]", f"[{', '.join(buffer)}]", move, arc])
        if top:
            rows[-1].append(", ".join(f"{printable(name)} {chance:.2f}" for name, chance in step.choices[:top]))
    text = render(["step", "stack", "buffer", "move", "new arc", *["top moves"] * bool(top)], rows, format)
    for number, step in enumerate(trace.steps[:-1] if features else []):
        text += "\n" + render([f"step {number}", "word", "tag", "label"], feature_rows(trace, step), format)
    return text


def render(header: list[str], rows: list[list[str]], format: str) -> str:
    if format not in FORMATS:
        raise UsageError(f"unknown format {format!r}; {suggestion(format, FORMATS)}")
    escapes: dict[str, Callable[[str], str]] = {
        "text": str,
        "markdown": lambda cell: re.sub(r"([\\`*_\[\]<>|&~$!])", r"\\\1", cell),
        "latex": lambda cell: latex(cell).translate(_SYMBOLS),
    }
    table = [list(map(escapes[format], row)) for row in (header, *rows)]
    sizes = [max(3, *map(columns, column)) for column in zip(*table, strict=True)]
    first, *rest = (
        [cell + " " * (size - columns(cell)) for cell, size in zip(row, sizes, strict=True)] for row in table
    )
    if format == "latex":
        first_line, *body = (" & ".join(row) + " \\\\" for row in (first, *rest))
        lines = [f"\\begin{{tabular}}{{{'l' * len(header)}}}", first_line, "\\hline", *body, "\\end{tabular}"]
    elif format == "markdown":
        lines = [f"| {' | '.join(row)} |" for row in (first, ["-" * size for size in sizes], *rest)]
    else:
        lines = ["  ".join(row).rstrip() for row in (first, ["─" * size for size in sizes], *rest)]
    return "".join(line + "\n" for line in lines)
