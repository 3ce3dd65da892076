"""A trace as one HTML page that needs no other file and no network."""

import json
from dataclasses import asdict
from html import escape
from pathlib import Path
from string import Template

from chenmanning.drawing.draw import picture
from chenmanning.drawing.svg import as_svg
from chenmanning.teaching.steps import Trace
from chenmanning.teaching.tables import feature_rows

CHOICES = 5


def as_page(trace: Trace) -> str:
    drawn = picture(trace.tree, trace.gold)
    steps = [
        asdict(step) | {"choices": step.choices[:CHOICES], "features": feature_rows(trace, step)}
        for step in trace.steps
    ]
    # With every < written as an escape, no word can end the script element that holds the data.
    data = json.dumps({"words": ["ROOT", *drawn.words], "steps": steps}).replace("<", "\\u003c")
    page = Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    return page.substitute(sentence=escape(" ".join(drawn.words)), system=trace.system, svg=as_svg(drawn), data=data)
