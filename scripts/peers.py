"""Run the peer parsers file to file, and train them, for the benchmark.

peers.py udpipe MODEL BEAM IN OUT
peers.py spacy MODEL IN OUT
peers.py spacy-text MODEL IN OUT
peers.py train-udpipe TRAIN DEV OPTIONS MODEL
peers.py train-spacy TRAIN DEV COMPONENTS STEPS FOLDER
"""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PIECE = 4 << 20


def pieces(path: str) -> Iterator[str]:
    """A few megabytes at a time, cut at blank lines."""
    with open(path, encoding="utf-8") as stream:
        while text := stream.read(PIECE):
            while not text.endswith("\n\n") and (line := stream.readline()):
                text += line
            yield text


def udpipe(model_path: str, beam: str, source: str, target: str) -> None:
    from ufal.udpipe import Model, Pipeline, ProcessingError

    model, error = Model.load(model_path), ProcessingError()
    pipeline = Pipeline(model, "conllu", Pipeline.NONE, f"beam_search={beam}", "conllu")
    with open(target, "w", encoding="utf-8") as out:
        for text in pieces(source):
            out.write(pipeline.process(text, error))
            if error.occurred():
                sys.exit(error.message)


def train_udpipe(train: str, dev: str, options: str, target: str) -> None:
    from ufal.udpipe import InputFormat, ProcessingError, Sentence, Sentences, Trainer

    def read(path: str) -> Any:
        reader, sentences = InputFormat.newConlluInputFormat(), Sentences()
        reader.setText(Path(path).read_text(encoding="utf-8"))
        while reader.nextSentence(sentence := Sentence()):
            sentences.push_back(sentence)
        return sentences

    error = ProcessingError()
    model = Trainer.train("morphodita_parsito", read(train), read(dev), "none", "none", options, error)
    if error.occurred():
        sys.exit(error.message)
    Path(target).write_bytes(model)


def spacy(model: str, source: str, target: str) -> None:
    """The parser and the token encoder that it needs, on given words and sentences."""
    from spacy import load
    from spacy.tokens import Doc

    nlp = load(model)
    with open(target, "w", encoding="utf-8") as out:
        for text in pieces(source):
            sentences = [[line.split("\t") for line in block.split("\n")] for block in text.split("\n\n")[:-1]]
            words = [[row for row in rows if row[0].isdigit()] for rows in sentences]
            docs = (
                Doc(nlp.vocab, [row[1] for row in rows], sent_starts=[i == 0 for i in range(len(rows))])
                for rows in words
            )
            for doc, rows in zip(nlp.pipe(docs, batch_size=256), words, strict=True):
                for token, row in zip(doc, rows, strict=True):
                    row[6:8] = ("0", "root") if token.head.i == token.i else (str(token.head.i + 1), token.dep_)
            out.writelines("\n".join(map("\t".join, rows)) + "\n\n" for rows in sentences)


def spacy_text(model: str, source: str, target: str) -> None:
    """The tokenizer, tagger and parser, on a paragraph at a time."""
    from spacy import load

    paragraphs = (paragraph for text in pieces(source) for paragraph in text.split("\n\n") if paragraph)
    with open(target, "w", encoding="utf-8") as out:
        for doc in load(model).pipe(paragraphs, batch_size=64):
            for sentence in doc.sents:
                for token in sentence:
                    number, head = (its.i - sentence.start + 1 for its in (token, token.head))
                    arc = "0\troot" if head == number else f"{head}\t{token.dep_}"
                    out.write(f"{number}\t{token.text}\t_\t_\t{token.tag_}\t_\t{arc}\t_\t_\n")
                out.write("\n")


def train_spacy(train: str, dev: str, components: str, steps: str, folder: str) -> None:
    def run(*arguments: object) -> None:
        subprocess.run([sys.executable, "-m", "spacy", *map(str, arguments)], check=True, stdout=sys.stderr)

    Path(folder).mkdir(parents=True, exist_ok=True)
    config, data = (
        Path(folder, "config.cfg"),
        [Path(folder, Path(path).with_suffix(".spacy").name) for path in (train, dev)],
    )
    run("init", "config", config, "--lang", "en", "--pipeline", components, "--optimize", "efficiency", "--force")
    for path in (train, dev):
        run("convert", path, folder, "--converter", "conllu")
    length = ("--training.max_steps", steps, "--training.eval_frequency", int(steps) // 2)
    run("train", config, "--output", folder, "--paths.train", data[0], "--paths.dev", data[1], *length)


if __name__ == "__main__":
    commands: dict[str, Any] = {
        "udpipe": udpipe,
        "spacy": spacy,
        "spacy-text": spacy_text,
        "train-udpipe": train_udpipe,
        "train-spacy": train_spacy,
    }
    commands[sys.argv[1]](*sys.argv[2:])
