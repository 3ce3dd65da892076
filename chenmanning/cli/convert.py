"""Turn bracketed constituency trees into CoNLL-U, or a CoreNLP parser model into one of ours."""

import argparse

from chenmanning.cli.options import add_encoding_argument, add_output_argument
from chenmanning.errors import UsageError
from chenmanning.files import replacing


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "input", metavar="FILE", help="Penn Treebank style trees, or a CoreNLP model; told by its content"
    )
    command.add_argument(
        "--heads", default="english", metavar="TABLE", help="for trees: a YAML head table (default: english)"
    )
    command.add_argument(
        "--tags", choices=("upos", "xpos"), help="for a model: the column that it reads (default: by its tags)"
    )
    add_encoding_argument(command)
    add_output_argument(command)


def run(arguments: argparse.Namespace) -> None:
    from chenmanning.model.corenlp import import_corenlp, is_corenlp
    from chenmanning.teaching.brackets import convert_brackets

    if is_corenlp(arguments.input):
        if arguments.output == "-":
            raise UsageError("a model needs a file to go to; add -o model.safetensors")
        import_corenlp(arguments.input, arguments.output, arguments.tags)
        return
    with replacing(arguments.output) as out:
        for tree in convert_brackets(arguments.input, arguments.heads, arguments.encoding):
            out.write(str(tree).encode())
