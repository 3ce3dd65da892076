"""Sentences and trees that several test files use, and slow but plain definitions to check against."""

import itertools
import random
import re
import sys
from pathlib import Path

import conllu
import numpy as np
from hypothesis import strategies as st

from chenmanning.transitions.oracle import Gold

ROOT = Path(__file__).parent.parent
SAMPLE = ROOT / "sample"
TRAIN, DEV, TEST = (SAMPLE / f"en_sample-ud-{part}.conllu" for part in ("train", "dev", "test"))
COMMAND = [sys.executable, "-m", "chenmanning"]
# One hidden size throughout, since the kernels are compiled for each.
TINY = ("network.hidden=32", "network.word_size=8", "network.tag_size=16", "network.label_size=4", "threads=1",
        "training.epochs=4", "training.learning_rate=0.02", "training.embedding_dropout=0.1", "device=cpu")  # fmt: skip

AWKWARD = (
    "# a free comment\n# text = I can't\n"
    "1\tI\tI\tPRON\tPRP\tCase=Nom|Person=1\t2\tnsubj\t2:nsubj\tA=b=c\n"
    "2-3\tcan't\t_\t_\t_\t_\t_\t_\t_\tSpaceAfter=No\n"
    "2\tca\tcan\tAUX\tMD\todd\t0\troot\t0:root\t_\n"
    "3\tn't\tnot\tPART\tRB\t_\t2\tadvmod\t2:advmod\t_\n"
    "3.1\tgo\tgo\tVERB\tVB\t_\t_\t_\t2:conj\t_\n\n"
    "1\t#\t_\tSYM\t_\t_\t0\troot\t_\t_\n"
    "2\tHà Nội\u2028\t_\tPROPN\t_\t_\t1\tflat:name\t_\tfree text\n"
    "3\t_\t_\tPUNCT\t_\t_\t1\tpunct\t_\t_\n\n"
)


def sentences(path):
    return conllu.parse(Path(path).read_text(encoding="utf-8"))


def rows(text):
    """Each sentence's word lines, as lists of columns."""
    found = [[line.split("\t") for line in block.split("\n")] for block in text.split("\n\n")]
    return list(filter(None, ([row for row in block if row[0].isdigit()] for block in found)))


def with_columns(text, change):
    """`text` with `change` applied to the list of columns of each word line."""
    split = [line.split("\t") for line in text.split("\n")]
    return "\n".join("\t".join(change(row) if row[0].isdigit() else row) for row in split)


def without_arcs(text):
    return with_columns(text, lambda row: [*row[:6], "_", "_", *row[8:]])


def with_lemmas(text):
    """The sample has none. These are made up: lower case, without a final -s or -ed."""
    return with_columns(text, lambda row: [*row[:2], re.sub(r"(?<=...)(s|ed)$", "", row[1].lower()), *row[3:]])


def conll(heads, labels=None):
    lines = zip(heads, labels or ["root" if head == 0 else "dep" for head in heads], strict=True)
    return (
        "".join(f"{i}\tw{i}\t_\tNOUN\t_\t_\t{head}\t{label}\t_\t_\n" for i, (head, label) in enumerate(lines, 1)) + "\n"
    )


def word_salad(count, longest=25):
    """Random sentences of the sample's words, on which a model is unsure and makes all kinds of move."""
    chance = random.Random(0)
    words = [(word["form"], word["upos"]) for sentence in sentences(TRAIN) for word in sentence]
    return [chance.choices(words, k=chance.randint(1, longest)) for _ in range(count)]


def ancestors(heads, word):
    for _ in heads:
        word = heads[word - 1]
        yield word
        if word == 0:
            return


def is_tree(heads):
    heads = list(heads)
    return heads.count(0) == 1 and all(0 in ancestors(heads, word) for word in range(1, len(heads) + 1))


def is_projective(heads):
    arcs = enumerate(heads, 1)
    return all(head in ancestors(heads, word) for d, head in arcs for word in range(min(head, d) + 1, max(head, d)))


def all_trees(size):
    return [heads for heads in itertools.product(range(size + 1), repeat=size) if is_tree(heads)]


def gold(heads):
    return Gold.of(np.array(heads, np.int32), np.zeros(len(heads), np.int32))


@st.composite
def trees(draw, longest=12):
    order = draw(st.permutations(range(1, draw(st.integers(1, longest)) + 1)))
    heads = {word: draw(st.sampled_from(order[:place])) if place else 0 for place, word in enumerate(order)}
    return [heads[word] for word in sorted(heads)]


PIPELINE = ("tagger.epochs=10", "tagger.folds=2", "tokenizer.epochs=10", "training.epochs=12")
BILSTM = ("encoder.layers=1", "encoder.hidden=16", "encoder.size=16", "encoder.dropout=0.1", "training.epochs=8")
_ESCAPES = {"s": " ", "t": "\t", "r": "\r", "n": "\n", "p": "|", "\\": "\\"}


def rebuilt(text):
    """The plain text that some CoNLL-U was made from."""

    def plain(value):
        return re.sub(r"\\(u.{4}|U.{8}|.)", lambda m: _ESCAPES.get(m[1]) or chr(int(m[1][1:], 16)), value)

    pieces = []
    for block in text.split("\n\n"):
        covered = 0
        for row in (line.split("\t") for line in block.split("\n") if line[:1].isdigit()):
            first, _, last = row[0].partition("-")
            if int(first) > covered:
                covered, misc = int(last or first), dict(item.partition("=")[::2] for item in row[9].split("|"))
                after = "" if "SpaceAfter" in misc else plain(misc.get("SpacesAfter", " "))
                pieces += [plain(misc.get("SpacesBefore", "")), plain(misc.get("Original", "")) or row[1], after]
    return "".join(pieces)


def is_valid(path):
    """By the official validator, at level 2."""
    from udtools import Validator

    return Validator(lang="ud", level=2, output=sys.stderr).validate_files([str(path)]).passed()


def save_tiny_bert(folder):
    """A BERT with random weights, whose subwords are letters."""
    import torch
    import transformers

    letters = "abcdefghijklmnopqrstuvwxyz."
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *letters, *(f"##{letter}" for letter in letters)]
    transformers.BertTokenizer(vocab={piece: index for index, piece in enumerate(pieces)}).save_pretrained(folder)
    sizes = {"hidden_size": 8, "num_hidden_layers": 1, "num_attention_heads": 2, "intermediate_size": 8}
    torch.manual_seed(0)
    config = transformers.BertConfig(vocab_size=len(pieces), max_position_embeddings=32, **sizes)
    transformers.BertModel(config).save_pretrained(folder)
    return folder


def corenlp_model_text():
    """Two numbers an embedding and two hidden units. Unit 0 is positive if s1 is the word `x`, and then `left` wins."""
    specials = ["-UNKNOWN- 0 0", "-NULL- 0 0", "-ROOT- 0 0"]
    layer = np.zeros((96, 2))
    layer[2 * 2, 0] = 1  # s1 is CoreNLP's third position
    lines = ["dict=5", "pos=4", "label=3", "embeddingSize=2", "hiddenSize=2", "numTokens=48", "preComputed=0"]
    lines += [*specials, "x 2 0", "a b 0 0", *specials, "NN 0 0", "-NULL- 0 0", "ROOT 0 0", "dep 0 0"]
    return "\n".join([*lines, *(f"{a} {b}" for a, b in layer), "-1 0", "0 1 0 -1 0", "0 0 0 0 0"]) + "\n"
