"""What an encoder may learn beside parsing: to tag, and to give the vectors that its teacher gave."""

import numpy as np
from torch import Tensor, nn
from torch.nn import functional

from chenmanning.errors import InputError
from chenmanning.sentences.batch import Batch
from chenmanning.sentences.columns import Tags
from chenmanning.text.tagger import label_of
from chenmanning.training.data.counting import counted
from chenmanning.training.sgd.batcher import to_device

NO_LABEL = "<none>"
_SAMPLE = 100_000  # words, to measure the hints' spread on


def tag_labels(train: Batch, inherited: list[str]) -> list[str]:
    """`Encoder.tag_labels`: the combinations of tags that the sentences have, and those of a model to fine-tune."""
    names = {label_of(tags) for tags in counted(train.tags.map(Tags.stripped)) if tags != Tags()}
    names.update(inherited[1:])
    if not names:
        raise InputError(f"{train.where(0)}: the training words have no tags; add tags, or set encoder.tags=false")
    return [NO_LABEL, *sorted(names, key=lambda name: name.split("\t"))]


def tag_ids(train: Batch, labels: list[str]) -> np.ndarray:
    """int64 [words]: 0 for a word with no tags."""
    id_of = {label: index for index, label in enumerate(labels)}
    return train.tags.map(lambda tags: id_of.get(label_of(tags.stripped()), 0)).numbers()


class HintLoss(nn.Module):
    """How far a linear map of the student's vectors is from the teacher's (Romero et al. 2015).

    A tree says which head is right. The teacher's vector also says what else was likely, so each word teaches more.
    `hints` are the teacher's vectors of the last of the `words` training words. The map is no part of a saved model.
    """

    def __init__(self, size: int, hints: np.ndarray, words: int) -> None:
        super().__init__()
        self.to_teacher = nn.Linear(size, hints.shape[1])
        self._hints = hints
        self._first_word = words - len(hints)
        sample = hints[:_SAMPLE].astype(np.float32)
        self._mean = sample.mean(axis=0)
        self._spread = (sample - self._mean).std()

    def forward(self, vectors: Tensor, words: np.ndarray) -> Tensor:
        """The mean squared error, summed over the words that have a hint. `words` are places in the training set."""
        hinted = np.flatnonzero(words >= self._first_word)
        wanted = (self._hints[words[hinted] - self._first_word].astype(np.float32) - self._mean) / self._spread
        found = self.to_teacher(vectors.index_select(0, to_device(hinted, vectors.device)))
        return functional.mse_loss(found, to_device(wanted, vectors.device), reduction="sum") / wanted.shape[1]
