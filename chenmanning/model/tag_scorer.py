"""The layers by which an encoder tags, in torch. text/vector_tagger.py runs them."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from chenmanning.model.model import tag_classes
from chenmanning.model.network import IMPOSSIBLE


class TagScorer(nn.Module):
    """P(label) = P(its class) P(label | its class), where a label is all three tags and its class is its UPOS."""

    class_ids: Tensor  # [labels]

    def __init__(self, names: list[str], size: int) -> None:
        super().__init__()
        self.names = names
        class_ids = tag_classes(names)
        self.classes = nn.Linear(size, int(class_ids[-1]) + 1)
        self.labels = nn.Linear(size, len(names))
        self.register_buffer("class_ids", torch.from_numpy(class_ids), persistent=False)

    def loss(self, vectors: Tensor, labels: Tensor) -> Tensor:
        """Cross-entropy, summed over the words whose label is not 0."""
        classes = self.class_ids[labels]
        label_scores = self.labels(vectors).masked_fill(self.class_ids != classes[:, None], IMPOSSIBLE)
        class_loss = functional.cross_entropy(self.classes(vectors), classes, ignore_index=-1, reduction="sum")
        return class_loss + functional.cross_entropy(label_scores, labels, ignore_index=0, reduction="sum")

    @torch.no_grad()
    def grown(self, names: list[str]) -> "TagScorer":
        """For a list that has all of this one's labels. Each new class and label starts as likely as the rarest."""
        grown = TagScorer(names, self.labels.in_features)
        place_of = {name: place for place, name in enumerate(names)}
        label_places = torch.tensor([place_of[name] for name in self.names])
        class_places = grown.class_ids[label_places[1:]].unique()
        for new, old, rows in ((grown.classes, self.classes, class_places), (grown.labels, self.labels, label_places)):
            new.weight.zero_()
            new.bias.fill_(old.bias.min())
            new.weight[rows] = old.weight
            new.bias[rows] = old.bias
        return grown
