"""A tree as SVG: arcs over the words, wrong ones in red, and the gold arcs that were missed dashed underneath."""

from html import escape

from chenmanning.drawing.layout import Arc, Picture, columns, levels

INK, FAINT, WRONG, GOLD = "#1f2933", "#6b7280", "#c62828", "#1b7f4b"
STOREY, MARGIN, LETTER, SMALL_LETTER = 26, 16, 10.5, 7.8  # pixels; letters' widths are generous guesses


def as_svg(picture: Picture) -> str:
    above, below = levels(picture.arcs), levels(picture.missed)
    places, width = _places(picture)
    base = MARGIN + 8 + STOREY * max(above.values(), default=0)
    under = base + (46 if any(picture.tags) else 30)
    height = under + STOREY * max(below.values(), default=0) + MARGIN
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height}" '
        f'viewBox="0 0 {width:.0f} {height}" '
        'font-family="system-ui, sans-serif" text-anchor="middle" role="img">',
        f"<title>{escape(' '.join(picture.words))}</title>",
        '<rect width="100%" height="100%" fill="#fff"/>',
    ]
    for number, (word, tag) in enumerate(zip(picture.words, picture.tags, strict=True), 1):
        x = places[number]
        parts.append(
            f'<text data-word="{number}" x="{x:.1f}" y="{base + 20}" font-size="16" '
            f'fill="{INK}" unicode-bidi="plaintext">{escape(word)}</text>'
        )
        if tag:
            parts.append(f'<text x="{x:.1f}" y="{base + 37}" font-size="11" fill="{FAINT}">{escape(tag)}</text>')
    for heights, floor, up in ((above, base, -1), (below, under, 1)):
        # High arcs go first, so that their uprights pass behind the labels of lower ones.
        for arc, level in sorted(heights.items(), key=lambda item: -item[1]):
            parts.append(_arc(arc, places, floor, floor + up * STOREY * level, missed=up > 0))
    return "\n".join([*parts, "</svg>\n"])


def _places(picture: Picture) -> tuple[list[float], float]:
    """The middle of each word, from index 1, and the width. Words move apart until every label fits on its arc."""
    halves = [
        max(LETTER * columns(w), SMALL_LETTER * columns(t), 24) / 2
        for w, t in zip(picture.words, picture.tags, strict=True)
    ]
    ending: dict[int, list[Arc]] = {}
    for arc in picture.arcs + picture.missed:
        ending.setdefault(arc.span[1], []).append(arc)
    places, edge = [0.0], 0.0
    for number, half in enumerate(halves, 1):
        needs = [
            places[arc.span[0]] + SMALL_LETTER * columns(arc.label) + 32 for arc in ending.get(number, []) if arc.head
        ]
        places.append(max([edge + MARGIN + half, *needs]))
        edge = places[-1] + half
    width = edge + MARGIN
    return [width - x for x in places] if picture.right_to_left else places, width


def _arc(arc: Arc, places: list[float], floor: int, roof: int, missed: bool) -> str:
    end, up = places[arc.dependent], 1 if missed else -1
    colour, way = GOLD if missed else WRONG if arc.wrong else INK, 1 if end > places[arc.head] else -1
    start, bend = places[arc.head] + 7 * way, roof - 8 * up
    path = f"M{start:.1f} {floor}V{bend}Q{start:.1f} {roof} {start + 8 * way:.1f} {roof}"
    path += f"H{end - 8 * way:.1f}Q{end:.1f} {roof} {end:.1f} {bend}"
    path, middle = (path, (start + end) / 2) if arc.head else (f"M{end:.1f} {roof}", end)
    dashes, label = ' stroke-dasharray="4 3"' * missed, arc.label or ("" if arc.head else "root")
    size = SMALL_LETTER * columns(label) + 4 * bool(label)
    return (
        f'<g data-{"missed" if missed else "arc"}="{arc.dependent}" color="{colour}" fill="currentColor">'
        f'<path d="{path}V{floor + 5 * up}" fill="none" stroke="currentColor" stroke-width="1.4"{dashes}/>'
        f'<path d="M{end:.1f} {floor}l-4 {8 * up}h8z"/>'
        f'<rect x="{middle - size / 2:.1f}" y="{roof - 8}" width="{size:.1f}" height="15" fill="#fff"/>'
        f'<text x="{middle:.1f}" y="{roof + 4}" font-size="12">{escape(label)}</text></g>'
    )
