"""Noticing input whose tags are not the ones that a model was trained on, which silently lowers accuracy."""

from chenmanning.model.vocabulary import Vocabulary
from chenmanning.sentences.columns import EMPTY, Tags

WORDS_TO_CHECK = 300  # how many words of the input are checked
MIN_WORDS_TO_WARN = 50  # one missing column gets no warning in a shorter input, which is likely a trial


def tag_warning(vocabulary: Vocabulary, sample: list[Tags], optional: bool = False) -> str | None:
    """Return a warning if most tags in `sample` are missing or unknown to the model, and otherwise None.

    With `optional`, missing tags get no warning.
    """
    wanted = [column for column in vocabulary.features.tags if column != "feats"]
    known_tags = vocabulary.column_tags_in_lower_case
    half = len(sample) / 2
    given_tags = {}
    for column in wanted:
        cells = [getattr(tags, column).strip() for tags in sample]
        given_tags[column] = [cell.lower() for cell in cells if cell not in (EMPTY, "")]

    def count_known(column: str, as_column: str) -> int:
        return len([tag for tag in given_tags[column] if f"{as_column}={tag}" in known_tags])

    for column in wanted:
        if count_known(column, as_column=column) < half < len(given_tags[column]):
            cause = "is it another tag set or language?"
            for other in wanted:
                if count_known(column, as_column=other) > half:
                    cause = f"they look like {other.upper()}, so move them to that column"
            return f"most {column.upper()} tags are unknown to the model, and the parse will suffer; {cause}"

    missing = [column.upper() for column in wanted if len(given_tags[column]) < half]
    if optional or not missing:
        return None
    if len(missing) == len(wanted):
        names = " or ".join(missing)
        return f"most words have no {names} tag, so the parse will be poor; tag them, or train with features.tags=[]"
    if len(sample) >= MIN_WORDS_TO_WARN:
        return f"most words have no {missing[0]} tag, which costs accuracy; add it, or leave it out of features.tags"
    return None
