"""spaCy's `doc.noun_chunks`, by the rule of `sentences/noun_chunks.py`, for Docs that have UD's labels.

spaCy imports this file for every pipeline, ours or not. So the rule, which brings in numba, is imported on first use.
"""

from collections.abc import Callable, Iterator

from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

Chunk = tuple[int, int, int]  # as spaCy wants it: the first token, the end, and the label's id
ChunkIterator = Callable[[Doc | Span], Iterator[Chunk]]

# spaCy's own iterators for these languages expect other labels, so they are of no use on a UD tree, whoever made it.
NOT_UD_IN_SPACY = {"en", "de"}
# An empty span group with this name marks a Doc as ours. Unlike user data, it survives DocBin and Doc.from_docs.
PARSED_BY_US = "chenmanning"


class NounChunks:
    """A vocabulary's noun chunk iterator that reads UD labels. It passes other parsers' Docs to the `usual` one.

    It must be set on the vocabulary and not only on the Doc, since a Doc that comes back from a worker process is
    rebuilt with the vocabulary's iterator.
    """

    def __init__(self, usual: ChunkIterator | None) -> None:
        self.usual = usual

    def __call__(self, doclike: Doc | Span) -> Iterator[Chunk]:
        doc = doclike.doc
        if self.usual and not (_is_in_ud(doc) and (PARSED_BY_US in doc.spans or doc.lang_ in NOT_UD_IN_SPACY)):
            return self.usual(doclike)
        if not doc.has_annotation("DEP"):
            raise ValueError("noun chunks need a dependency tree; run the pipeline on the Doc first")
        return _chunks(doclike, doc.vocab.strings.add("NP"))


def install(vocab: Vocab) -> NounChunks:
    """Put our iterator on a vocabulary, unless it is there already, and return it."""
    usual = vocab.get_noun_chunks
    ours = usual if isinstance(usual, NounChunks) else NounChunks(usual)
    vocab.get_noun_chunks = ours
    return ours


def claim(doc: Doc) -> None:
    """Make a Doc that we have parsed use our noun chunks, even if it was made earlier or has another vocabulary."""
    chunks = install(doc.vocab)
    doc.noun_chunks_iterator = chunks
    if chunks.usual and doc.lang_ not in NOT_UD_IN_SPACY:
        doc.spans[PARSED_BY_US] = []


def _is_in_ud(doc: Doc) -> bool:
    from chenmanning.sentences.noun_chunks import RELATIONS, relation_of

    labels = (doc.vocab.strings[label] for label in set(doc.to_array("DEP").tolist()))
    return all(relation_of(label) in RELATIONS for label in labels)


def _chunks(doclike: Doc | Span, label: int) -> Iterator[Chunk]:
    """Yield the chunks whose nouns are among these tokens. Only their own sentences are read."""
    from chenmanning.sentences.links import NO_PARENT, Links
    from chenmanning.sentences.noun_chunks import SPACE, Chunker

    if not len(doclike):
        return
    doc = doclike.doc
    sentences = doc[:]
    if len(doclike) < len(doc) and doc.has_annotation("SENT_START"):
        sentences = doc[doclike[0].sent.start : doclike[-1].sent.end]
    offset = sentences.start
    parents = []
    for token in sentences:
        head = token.head.i
        has_parent = head != token.i and offset <= head < sentences.end
        parents.append(head - offset if has_parent else NO_PARENT)
    chunker = Chunker(
        Links(parents),
        labels=[token.dep_ for token in sentences],
        upos=[SPACE if token.is_space else token.pos_ for token in sentences],
    )
    for place in chunker.chunks(token.i - offset for token in doclike):
        yield place.start + offset, place.end + offset, label
