"""The rows of the benchmark's table. To time another use of `chenmanning parse`, add a row with its options."""

from typing import Literal, NamedTuple

from corpus import Corpus, Sample
from recipes import GLOVE

SHORT_TEXTS = 2000  # the number of short texts, which have one sentence each
LOOP_SENTENCES = 1000  # a loop makes one call for each
LOOP_LENGTHS = range(8, 31)  # in words
WARM_UP_SENTENCES = 200  # the sentences before those that are timed
WARM_UP_WORDS = 2000
TABLE_WORDS = 1_000_000
DEFAULT = f"default_{GLOVE}"

# CoNLL-U, running text, a paragraph in each row, a sentence on each line, or only those of LOOP_LENGTHS.
Input = Literal["tagged", "text", "parquet", "lines", "loop"]


class Row(NamedTuple):
    """One job to time, which becomes a row of the table."""

    name: str  # on the command line, and in the plot
    title: str
    program: Literal["chenmanning", "udpipe", "spacy", "spacy-loop", "python"] = "chenmanning"
    model: str = "english"  # a folder in RUNS, or a bundled model's name
    options: tuple[str, ...] = ()  # the program's command-line options; for `python`, a way of from_python.py
    input: Input = "tagged"
    words: int | None = None  # a slow row takes only this prefix of the corpus
    cores: int = 1
    baseline: str | None = "udpipe"  # the row that its speed is divided by
    same_output: bool = False  # it must write the same bytes as its baseline
    once: bool = False  # it is too slow to repeat
    plotted: bool = False  # it is a point in the plot of LAS against speed

    def sample(self, corpus: Corpus, words: int | None) -> Sample:
        """Return the input to time. Sentences on lines come in a fixed number, whatever `words` is."""
        if self.input == "lines":
            return corpus.lines(WARM_UP_SENTENCES, WARM_UP_SENTENCES + SHORT_TEXTS)
        if self.input == "loop":
            return corpus.lines(WARM_UP_SENTENCES, WARM_UP_SENTENCES + LOOP_SENTENCES, LOOP_LENGTHS)
        prefix = {"tagged": corpus.tagged, "text": corpus.plain, "parquet": corpus.parquet}[self.input]
        return prefix(words)

    def warm_up(self, corpus: Corpus) -> Sample:
        """Return a small input of the same kind. Sentences on lines are not among those that are timed."""
        if self.input == "lines":
            return corpus.lines(0, WARM_UP_SENTENCES)
        if self.input == "loop":
            return corpus.lines(0, WARM_UP_SENTENCES, LOOP_LENGTHS)
        return self.sample(corpus, WARM_UP_WORDS)


TAGGED = [
    Row("udpipe", "UDPipe 1, greedy", program="udpipe", options=("1",), words=600_000, baseline=None),
    Row("udpipe-beam", "UDPipe 1, beam 5", program="udpipe", options=("5",), words=100_000, once=True),
    Row("default", "`default`", model=DEFAULT),
    Row("threads", "`default`, two threads", model=DEFAULT, cores=2, baseline="default", same_output=True),
    Row("fast", "`fast`", model="fast_EWT"),
    Row("beam", "`default --beam 8`", model=DEFAULT, options=("--beam", "8"), words=3_000_000),
    Row("confidence", "`default --confidence`", model=DEFAULT, options=("--confidence",), words=3_000_000),
    Row("accurate", "`accurate`", model=f"accurate_{GLOVE}", words=600_000),
    Row("exact", "`default --exact`", model=DEFAULT, options=("--exact",), words=2_000_000),
    Row("no-precompute", "`default --no-precompute`", model=DEFAULT, options=("--no-precompute",), words=250_000),
    Row("jsonl", "`default`, to JSON Lines", model=DEFAULT, options=("--output-format", "jsonl"), words=2_000_000),
]
ENCODERS = [
    Row("transformer", "`transformer`", model="transformer_EWT", words=50_000, once=True),
    Row("roberta", "`transformer` on `roberta-base`", model="transformer-roberta_EWT", words=50_000, once=True),
    Row("bilstm", "`bilstm`", model=f"bilstm_{GLOVE}", words=500_000),
]
PLAIN_TEXT = [
    Row("spacy", "spaCy, start-up not counted", program="spacy", input="text", words=100_000, baseline=None),
    Row("english", "`english`", input="text", baseline="spacy", plotted=True),
    Row("english-threads", "`english`, two threads", input="text", cores=2, baseline="english", same_output=True),
    Row(
        "english-accurate",
        "`english-accurate`",
        model="english-accurate",
        input="text",
        words=2_000_000,
        baseline="spacy",
        plotted=True,
    ),
    Row(
        "transformer-pipeline",
        "their teacher, a `transformer-pipeline`",
        model="english-teacher",
        input="text",
        words=30_000,
        baseline="spacy",
        once=True,
        plotted=True,
    ),
]
SHORT = [
    Row(
        "texts",
        f"`parse_texts` on {SHORT_TEXTS:,} short texts, start-up not counted",
        program="python",
        options=("apart",),
        input="lines",
        baseline=None,
    ),
    Row(
        "texts-joined",
        "`parse_text` on them, joined",
        program="python",
        options=("joined",),
        input="lines",
        baseline="texts",
    ),
]


def _loop(name: str, call: str, model: str) -> Row:
    title = f"a loop of `{call}`, `{model}`"
    return Row(name, title, program="python", model=model, options=(call,), input="loop", baseline="spacy-loop")


def _table(name: str, title: str, call: str, input: Input, baseline: str | None) -> Row:
    return Row(name, title, program="python", options=(call,), input=input, words=TABLE_WORDS, baseline=baseline)


LOOPS = [
    Row("spacy-loop", "a loop of spaCy's `nlp(text)`", program="spacy-loop", input="loop", baseline=None),
    _loop("parse_text", "parse_text", "english"),
    _loop("parse", "parse", "english"),
    _loop("parse_text-accurate", "parse_text", "english-accurate"),
    _loop("parse-accurate", "parse", "english-accurate"),
]
TABLES = [
    _table("conllu", "text to CoNLL-U, start-up not counted", "parse_file", "text", baseline=None),
    _table("dataframe", "`parse_table` on a DataFrame", "parse_table", "parquet", baseline="conllu"),
    _table("parquet", "Parquet to Parquet", "parse_file", "parquet", baseline="conllu"),
]
ROWS = {row.name: row for row in (*TAGGED, *ENCODERS, *PLAIN_TEXT, *SHORT, *LOOPS, *TABLES)}

FIRST_RUNS = "first-runs"  # names the table that first_runs.py prints
# Names for several rows at once. Their baselines come with them.
GROUPS = {
    "loops": [row.name for row in LOOPS],
    "tables": [row.name for row in TABLES],
    "headlines": ["default", "threads", "english", "english-threads", "english-accurate"],
    "options": ["fast", "beam", "confidence", "accurate", "exact", "no-precompute", "jsonl", "udpipe-beam"],
}

# This row adds up the encoders' times and that of `chenmanning vote`. It is shown whenever all the encoders are.
VOTE = Row("vote", "the three encoders in turn, and their vote")


def device_rows(device: str, cores: int) -> list[Row]:
    """Return two rows for each job: one on all of the CPU's cores, and one on the device."""
    jobs = [
        Row("tagged", "the English model, tagged input"),
        Row("text", "the English model, plain text", input="text"),
        Row(
            "accurate-text",
            "`english-accurate`, plain text",
            model="english-accurate",
            input="text",
            words=2_000_000,
        ),
        ROWS["default"],
        ROWS["bilstm"],
        ROWS["transformer"],
    ]
    rows = []
    for job in jobs:
        on_cpu = job._replace(cores=cores, baseline=None, plotted=False)
        options = (*job.options, "--device", device)
        if job not in ENCODERS:
            options += ("--engine", "torch")  # so that `--device cpu` runs the same engine as a GPU would
        on_device = on_cpu._replace(
            name=f"{job.name}-{device}",
            title=f"{job.title}, `{' '.join(options)}`",
            options=options,
            baseline=job.name,
        )
        rows += [on_cpu, on_device]
    return rows
