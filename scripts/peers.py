"""Run the other parsers that the benchmark compares with, UDPipe 1 and spaCy, from a file to a file.

    peers.py udpipe MODEL BEAM IN OUT        tagged CoNLL-U
    peers.py spacy MODEL IN OUT              plain text; prints the seconds that it took once the model was loaded
    peers.py spacy-loop MODEL WARM_UP IN     a call for each line; prints the seconds that those of IN took
    peers.py train-udpipe TRAIN DEV MODEL    a model for timing only

Each command imports only its own parser, since the process's time and memory are what is measured.
"""

import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

SPACY_BATCH = 32  # paragraphs; the fastest of 8, 32, 64 and spaCy's own default of 256
PIECE_CHARACTERS = 4 << 20


def read_in_pieces(path: str | Path) -> Iterator[str]:
    """Yield a file's text a few megabytes at a time, cut at blank lines."""
    with open(path, encoding="utf-8") as stream:
        while text := stream.read(PIECE_CHARACTERS):
            while not text.endswith("\n\n"):
                line = stream.readline()
                if not line:
                    break
                text += line
            yield text


def udpipe(model_path: str, beam: str, source: str, target: str) -> None:
    from ufal.udpipe import Model, Pipeline, ProcessingError

    model = Model.load(model_path)
    if model is None:
        sys.exit(f"{model_path}: UDPipe cannot load this model")
    pipeline = Pipeline(model, "conllu", Pipeline.NONE, f"beam_search={beam}", "conllu")
    error = ProcessingError()
    with open(target, "w", encoding="utf-8") as out:
        for text in read_in_pieces(source):
            out.write(pipeline.process(text, error))
            if error.occurred():
                sys.exit(error.message)


def train_udpipe(train: str, dev: str, target: str) -> None:
    """Train UDPipe's parser for one iteration, which gives a network as costly to run as a fully trained one."""
    from ufal.udpipe import ProcessingError, Trainer

    tokenizer_options = tagger_options = "none"
    parser_options = "iterations=1"
    error = ProcessingError()
    model = Trainer.train(
        "morphodita_parsito",
        _udpipe_sentences(train),
        _udpipe_sentences(dev),
        tokenizer_options,
        tagger_options,
        parser_options,
        error,
    )
    if error.occurred():
        sys.exit(error.message)
    Path(target).write_bytes(model)


def _udpipe_sentences(path: str) -> Any:
    from ufal.udpipe import InputFormat, Sentence, Sentences

    reader = InputFormat.newConlluInputFormat()
    reader.setText(Path(path).read_text(encoding="utf-8"))
    sentences = Sentences()
    sentence = Sentence()
    while reader.nextSentence(sentence):
        sentences.push_back(sentence)
        sentence = Sentence()
    return sentences


def _load_spacy(model: str) -> Any:
    """Return spaCy's whole pipeline except named entities.

    spaCy imports torch if it is installed, though this model has no use for it. That time and memory are not counted.
    """
    sys.modules["torch"] = None  # type: ignore[assignment]
    from spacy import load

    return load(model, exclude=["ner"])


def spacy(model: str, source: str, target: str) -> None:
    """Parse each paragraph as a document."""
    nlp = _load_spacy(model)
    started = time.perf_counter()
    with open(target, "w", encoding="utf-8") as out:
        for doc in nlp.pipe(_paragraphs(source), batch_size=SPACY_BATCH):
            for sentence in doc.sents:
                out.write(_spacy_conllu(sentence))
    print(time.perf_counter() - started)


def spacy_loop(model: str, warm_up: str, source: str) -> None:
    nlp = _load_spacy(model)
    for text in Path(warm_up).read_text(encoding="utf-8").splitlines():
        nlp(text)
    texts = Path(source).read_text(encoding="utf-8").splitlines()
    started = time.perf_counter()
    for text in texts:
        nlp(text)
    print(time.perf_counter() - started)


def _paragraphs(path: str) -> Iterator[str]:
    for text in read_in_pieces(path):
        yield from text.strip().split("\n\n")


def _spacy_conllu(sentence: Any) -> str:
    lines = []
    for number, token in enumerate(sentence, 1):
        is_root = token.head.i == token.i
        head = 0 if is_root else token.head.i - sentence.start + 1
        lines.append(f"{number}\t{token.text}\t_\t_\t{token.tag_}\t_\t{head}\t{token.dep_}\t_\t_\n")
    return "".join(lines) + "\n"


COMMANDS: dict[str, Callable[..., None]] = {
    "udpipe": udpipe,
    "spacy": spacy,
    "spacy-loop": spacy_loop,
    "train-udpipe": train_udpipe,
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in COMMANDS:
        sys.exit(__doc__)
    COMMANDS[sys.argv[1]](*sys.argv[2:])
