"""Noticing input whose tags are not the ones that a model was trained on, which lowers accuracy without a sound."""

from collections import Counter

from chenmanning.model.vocabulary import COLUMNS, Vocabulary

SAMPLE = 300  # words
MANY = 50  # words; fewer are someone trying a sentence out


def tag_warning(vocabulary: Vocabulary, tokens: list[str], optional: bool = False) -> str | None:
    """What is wrong with the tags of some tokens, if anything, and its likely cause. `optional` tags may be missing."""
    wanted = [name for name in vocabulary.features.tags if name != "feats"]
    rows = [dict(zip(COLUMNS, token.split("\t")[2:], strict=True)) for token in tokens]
    known = {tag.lower() for tag in vocabulary.tags if tag.startswith(COLUMNS)}
    counts: Counter[tuple[str, ...]] = Counter()
    for row in rows:
        for name in COLUMNS[:2]:
            value = row[name].strip().lower()
            counts[name,] += value not in ("_", "")
            counts.update((name, kind) for kind in wanted if f"{kind}={value}" in known)
    half = len(rows) / 2
    for name in wanted:
        if counts[name, name] < half < counts[name,]:
            other = next((kind for kind in wanted if counts[name, kind] > half), None)
            cause = (
                f"they look like {other.upper()}, so move them to that column"
                if other
                else "is it another tag set or language?"
            )
            return f"most {name.upper()} tags are unknown to the model, and the parse will suffer; {cause}"
    missing = [name.upper() for name in wanted if counts[name,] < half and not optional]
    if missing and len(missing) == len(wanted):
        names = " or ".join(missing)
        return f"most words have no {names} tag, so the parse will be poor; tag them, or train with features.tags=[]"
    if missing and len(rows) >= MANY:
        return f"most words have no {missing[0]} tag, which costs accuracy; add it, or leave it out of features.tags"
    return None
