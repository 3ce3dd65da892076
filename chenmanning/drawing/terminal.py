"""A tree in box-drawing characters: arcs over the words if they fit the width, and otherwise one word a line."""

from typing import NamedTuple

from chenmanning.drawing.canvas import Canvas, Cell
from chenmanning.drawing.characters import display_width, has_right_to_left, isolated, padding
from chenmanning.drawing.layout import Picture, levels

MIN_WORD_WIDTH = 3  # the arrow that comes in, and an arc that leaves on either side of it


class _Caption(NamedTuple):
    """All that is written about one word. A field may be empty."""

    number: str
    word: str
    tag: str
    label: str
    gold: str  # the right head and label, if the word's own are wrong

    def is_red(self, field: str) -> bool:
        return bool(self.gold) and field in ("label", "gold")


def as_text(picture: Picture, width: int = 100, colour: bool = False) -> str:
    captions = _captions(picture)
    word_widths = [_width_of(caption) for caption in captions]
    too_wide = sum(word_widths) + len(captions) > width  # a space follows each word
    # A terminal may reorder right-to-left words within a line, which would part them from their arcs.
    if too_wide or any(has_right_to_left(word) for word in picture.words):
        lines = _down_the_page(picture, captions, Canvas(colour))
    else:
        lines = _across_the_page(picture, captions, Canvas(colour))
    return "".join(line.rstrip() + "\n" for line in lines)


def _captions(picture: Picture) -> list[_Caption]:
    labels = {arc.dependent: arc.label for arc in picture.arcs}
    corrections = {arc.dependent: f"✗ gold: {arc.head} {arc.label}".rstrip() for arc in picture.missed}
    captions = []
    for number, (word, tag) in enumerate(zip(picture.words, picture.tags, strict=True), 1):
        label = labels.get(number, "")
        gold = corrections.get(number, "")
        captions.append(_Caption(number=str(number), word=word, tag=tag, label=label, gold=gold))
    return captions


def _width_of(caption: _Caption) -> int:
    """With its fields one under another."""
    return max(MIN_WORD_WIDTH, *map(display_width, caption))


def _across_the_page(picture: Picture, captions: list[_Caption], canvas: Canvas) -> list[str]:
    """Rows of arcs, then a row for each field of the captions."""
    centres = {}  # the column of each word's middle
    page_width = 0
    for number, caption in enumerate(captions, 1):
        centres[number] = page_width + (_width_of(caption) - 1) // 2
        page_width += _width_of(caption) + 1

    level_of = levels(picture.arcs)
    bottom = max(level_of.values(), default=0)
    for arc, level in level_of.items():
        row = bottom - level
        end = centres[arc.dependent]
        corners = [Cell(row, end), Cell(bottom, end)]
        if not arc.from_root:
            forward = 1 if arc.dependent > arc.head else -1
            start = centres[arc.head] + forward
            corners = [Cell(bottom, start), Cell(row, start), *corners]
        canvas.arrow(corners, tip="▼", red=arc.wrong)

    lines = []
    if picture.arcs:
        lines += [canvas.row(row, page_width) for row in range(bottom + 1)]
    fields = ["word", "tag", "label"]
    if picture.missed:
        fields += ["number", "gold"]  # the gold heads are given by number
    for field in fields:
        if any(getattr(caption, field) for caption in captions):
            lines.append(" ".join(_centred(caption, field, canvas) for caption in captions))
    return lines


def _centred(caption: _Caption, field: str, canvas: Canvas) -> str:
    text = getattr(caption, field)
    spaces = padding(text, _width_of(caption))
    half = len(spaces) // 2
    return spaces[:half] + canvas.painted(text, caption.is_red(field)) + spaces[half:]


def _down_the_page(picture: Picture, captions: list[_Caption], canvas: Canvas) -> list[str]:
    """A row for each word, with the arcs in the left margin, two columns to a level."""
    level_of = levels(picture.arcs, touching=True)  # a word's arcs all meet on its one row
    edge = 2 * max(level_of.values(), default=0)
    for arc, level in level_of.items():
        column = edge - 2 * level
        corners = [Cell(arc.dependent, column), Cell(arc.dependent, edge)]
        if not arc.from_root:
            corners = [Cell(arc.head, edge), Cell(arc.head, column), *corners]
        canvas.arrow(corners, tip="►", red=arc.wrong)

    field_widths = {}  # of the fields that some word has
    for field in _Caption._fields:
        width = max(display_width(getattr(caption, field)) for caption in captions)
        if width > 0:
            field_widths[field] = width

    lines = []
    for number, caption in enumerate(captions, 1):
        texts = []
        for field, width in field_widths.items():
            text = getattr(caption, field)
            texts.append(canvas.painted(isolated(text), caption.is_red(field)) + padding(text, width))
        lines.append(canvas.row(number, edge + 1) + " " + "  ".join(texts))
    return lines
