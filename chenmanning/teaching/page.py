"""A trace as one HTML page that needs no other file and no network."""

import json
from dataclasses import asdict
from html import escape
from pathlib import Path
from string import Template

from chenmanning.drawing.draw import picture_of
from chenmanning.drawing.layout import Picture
from chenmanning.drawing.svg import as_svg
from chenmanning.sentences.tree import Tree
from chenmanning.teaching.steps import Step
from chenmanning.teaching.tables import feature_rows

MAX_CHOICES = 5  # of a model's moves, shown at each step
TEMPLATE = Path(__file__).with_name("page.html")


def as_page(system: str, tree: Tree, gold: Tree | None, steps: list[Step]) -> str:
    picture = picture_of(tree, gold)
    template = Template(TEMPLATE.read_text(encoding="utf-8"))
    return template.substitute(
        sentence=escape(" ".join(picture.words)),
        system=system,
        svg=as_svg(picture),
        data=_script_data(picture, steps),
    )


def _script_data(picture: Picture, steps: list[Step]) -> str:
    """The JSON that the page's script reads."""
    records = []
    for step in steps:
        record = asdict(step)
        record["choices"] = step.choices[:MAX_CHOICES]
        record["features"] = feature_rows(picture, step)
        records.append(record)
    data = json.dumps({"words": ["ROOT", *picture.words], "steps": records})
    # With every < written as an escape, no word can end the script element that holds the data.
    return data.replace("<", "\\u003c")
