"""A tree for LaTeX's tikz-dependency package."""

from chenmanning.drawing.layout import Picture, levels

_NAMED = {
    "\\": "textbackslash",
    "^": "textasciicircum",
    "~": "textasciitilde",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}
_ESCAPES = str.maketrans(
    {letter: f"\\{name}{{}}" for letter, name in _NAMED.items()}
    | {letter: f"\\{letter}" for letter in "#$%_{}"}
    | {"&": '{\\char"26}', "[": "{[}", "]": "{]}", "*": "{*}"}  # \& separates words, and \\ looks ahead for [ and *
)


def latex(text: str) -> str:
    return text.translate(_ESCAPES)


def as_tikz(picture: Picture) -> str:
    count = len(picture.words)
    order = slice(None, None, -1 if picture.right_to_left else 1)
    place = [0, *list(range(1, count + 1))[order]]
    lines = ["% \\usepackage{tikz-dependency}", "\\begin{dependency}", "\\begin{deptext}[column sep=1em]"]
    lines += [" \\& ".join(map(latex, row[order])) + " \\\\" for row in (picture.words, picture.tags) if any(row)]
    lines.append("\\end{deptext}")
    for arcs, gold in ((picture.arcs, False), (picture.missed, True)):
        for arc, level in levels(arcs).items():
            style = [f"edge height={3 * level}ex"]
            style += ["edge below", "edge style={dashed, green!50!black}"] if gold else []
            style += ["edge style={red}", "label style={text=red}"] if arc.wrong else []
            style += ["hide label"] if arc.head and not arc.label else []
            start = (
                f"\\depedge[{', '.join(style)}]{{{place[arc.head]}}}" if arc.head else f"\\deproot[{', '.join(style)}]"
            )
            lines.append(f"{start}{{{place[arc.dependent]}}}{{{latex(arc.label or ('' if arc.head else 'root'))}}}")
    return "\n".join([*lines, "\\end{dependency}\n"])
