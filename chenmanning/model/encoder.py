"""Words in context: a BiLSTM over their embeddings (Kiperwasser & Goldberg 2016), and over a transformer's output if
there is one. Each word's vector takes the place of its embeddings at the parser's 18 positions.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np
import torch
from torch import Tensor, nn

from chenmanning.errors import InputError
from chenmanning.model.model import Encoder

if TYPE_CHECKING:
    from chenmanning.model.transformer import Transformer

GAIN = 3  # embeddings are small, and an LSTM learns slowly from inputs that are far below 1
Noise = Callable[[Tensor], Tensor]


class EncoderNetwork(nn.Module):
    def __init__(self, encoder: Encoder, embedding_size: int, transformer: "Transformer | None") -> None:
        super().__init__()
        self.encoder, self.transformer = replace(encoder, arrays={}), transformer
        if transformer:
            self.narrow = nn.Linear(transformer.size, encoder.size)
        inputs = embedding_size + encoder.size * bool(transformer)
        sizes = [inputs, *[2 * encoder.hidden] * encoder.layers]
        # One LSTM for each direction, so that padding can always trail. Packed sequences are far slower on a CPU.
        self.ahead, self.back = (nn.ModuleList(nn.LSTM(n, encoder.hidden) for n in sizes[:-1]) for _ in range(2))
        for name, weight in [*self.ahead.named_parameters(), *self.back.named_parameters()]:
            if "weight" in name:
                nn.init.orthogonal_(weight, 1.5)
        self.output = nn.Linear(inputs + sizes[-1] * bool(encoder.layers), encoder.size)
        self.root = nn.Parameter(torch.randn(encoder.size) / 10)

    @classmethod
    def restored(cls, encoder: Encoder, embedding_size: int) -> "EncoderNetwork":
        transformer, arrays = None, dict(encoder.arrays)
        try:
            if encoder.transformer:
                from chenmanning.model.transformer import Transformer

                transformer = Transformer.restored(encoder.transformer, arrays.pop("subwords").tobytes().decode())
            network = cls(encoder, embedding_size, transformer)
            network.load_state_dict({name: torch.from_numpy(array) for name, array in arrays.items()})
        except (RuntimeError, LookupError, TypeError, UnicodeError) as error:
            cause = " ".join(str(error).split())[:200]
            raise InputError(f"the model's encoder cannot be rebuilt ({cause}); copy or train it again") from None
        return network.eval()

    def exported(self) -> Encoder:
        """A transformer's weights, which are nearly all of the file, are kept in 16 bits."""
        arrays = {
            name: value.to("cpu", torch.float16 if name.startswith("transformer.") else None, copy=True).numpy()
            for name, value in self.state_dict().items()
        }
        if self.transformer:
            arrays["subwords"] = np.frombuffer(self.transformer.subwords.encode(), np.uint8)
        return replace(self.encoder, arrays=arrays)

    def forward(
        self, embeddings: Tensor, forms: list[str], lengths: np.ndarray, noise: Noise = lambda values: values
    ) -> Tensor:
        """[words, size], for sentences of these lengths that lie end to end. They should be of similar length."""
        inputs = embeddings * GAIN
        if self.transformer:
            inputs = torch.cat([inputs, self.narrow(noise(self.transformer(forms, lengths)))], 1)
        sentence = np.repeat(np.arange(len(lengths)), lengths)
        place = np.arange(len(sentence)) - (np.cumsum(lengths) - lengths)[sentence]
        orders = [
            torch.from_numpy(steps * len(lengths) + sentence).to(inputs.device)
            for steps in (place, lengths[sentence] - 1 - place)
        ]
        shape, values = (int(lengths.max()), len(lengths)), noise(inputs)
        for pair in zip(self.ahead, self.back, strict=True):
            values = noise(torch.cat([_run(*way, values, shape) for way in zip(pair, orders, strict=True)], 1))
        return self.output(torch.cat([values, noise(inputs).to(values.dtype)], 1) if self.ahead else values).float()


def _run(lstm: nn.Module, places: Tensor, values: Tensor, shape: tuple[int, int]) -> Tensor:
    """Lay the words out at `places` in a grid of steps by sentences, and read the LSTM's outputs back from there."""
    grid = values.new_zeros(shape[0] * shape[1], values.shape[1]).index_copy(0, places, values)
    return cast(Tensor, lstm(grid.unflatten(0, shape))[0]).flatten(0, 1).index_select(0, places)
