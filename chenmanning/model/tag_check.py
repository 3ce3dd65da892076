"""Noticing input whose tags are not the ones that a model was trained on, which lowers accuracy without a sound."""

from chenmanning.model.vocabulary import COLUMNS, Vocabulary
from chenmanning.sentences.columns import EMPTY, Tags

SAMPLE = 300  # words
MANY = 50  # words; fewer are someone trying a sentence out


def tag_warning(vocabulary: Vocabulary, sample: list[Tags], optional: bool = False) -> str | None:
    """What is wrong with the tags of some words, if anything, and its likely cause. `optional` tags may be missing."""
    wanted = [column for column in vocabulary.features.tags if column != "feats"]
    known_tags = {tag.lower() for tag in vocabulary.tags if tag.startswith(COLUMNS)}
    half = len(sample) / 2

    def given(column: str) -> list[str]:
        cells = [getattr(tags.stripped(), column) for tags in sample]
        return [cell.lower() for cell in cells if cell != EMPTY]

    def known(column: str, as_column: str) -> int:
        return len([tag for tag in given(column) if f"{as_column}={tag}" in known_tags])

    for column in wanted:
        if known(column, as_column=column) < half < len(given(column)):
            cause = "is it another tag set or language?"
            for other in wanted:
                if known(column, as_column=other) > half:
                    cause = f"they look like {other.upper()}, so move them to that column"
            return f"most {column.upper()} tags are unknown to the model, and the parse will suffer; {cause}"

    missing = [column.upper() for column in wanted if len(given(column)) < half]
    if optional or not missing:
        return None
    if len(missing) == len(wanted):
        names = " or ".join(missing)
        return f"most words have no {names} tag, so the parse will be poor; tag them, or train with features.tags=[]"
    if len(sample) >= MANY:
        return f"most words have no {missing[0]} tag, which costs accuracy; add it, or leave it out of features.tags"
    return None
