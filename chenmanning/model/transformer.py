"""A Hugging Face encoder as a source of one vector for each word.

A word's vector is the mean over its subwords of the top few layers. A long sentence is read in overlapping windows.
Only architectures that ship with `transformers` are built, and a saved model needs nothing but its own file.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from chenmanning.errors import InputError, UsageError
from chenmanning.model.batching import by_length

try:
    import transformers
    from tokenizers import Tokenizer
    from transformers.models.auto import modeling_auto
except ImportError:
    raise UsageError("this needs the package transformers; install chenmanning with its extra, [transformer]") from None

TOP_LAYERS = 4
MOST_SUBWORDS = 12  # of a word; the rest are not read
BATCH_SUBWORDS = 8192
MEMORY_BYTES = 4 << 30  # for a frozen encoder's output during training
MOST_FORMS = 200_000  # whose subwords are remembered
# These settings can make `transformers` fetch code or kernels.
_UNSAFE = ("auto_map", "custom_pipelines", "quantization_config", "attn_implementation", "experts_implementation")


@contextmanager
def _quietly() -> Iterator[None]:
    """`transformers` lists every weight that goes unused, and here the top of a model always does."""
    messages = transformers.utils.logging
    level, bar = messages.get_verbosity(), messages.is_progress_bar_enabled()
    messages.set_verbosity_error()
    messages.disable_progress_bar()
    try:
        yield
    finally:
        messages.set_verbosity(level)
        if bar:
            messages.enable_progress_bar()


def _architecture(settings: dict[str, Any]) -> tuple[Any, Any]:
    """The class that builds it, and its config."""
    kind = settings["model_type"]
    if kind in modeling_auto.MODEL_FOR_TEXT_ENCODING_MAPPING_NAMES:
        builder: Any = transformers.AutoModelForTextEncoding
    elif kind in modeling_auto.MODEL_FOR_MASKED_LM_MAPPING_NAMES and not settings.get("is_encoder_decoder"):
        builder = transformers.AutoModel
    else:
        raise LookupError(f"{kind} is not a text encoder that transformers has")
    safe = {key: value for key, value in settings.items() if key not in _UNSAFE and not key.startswith("_")}
    return builder, transformers.AutoConfig.for_model(**safe)


class Transformer(nn.Module):
    def __init__(self, body: Any, subwords: str, settings: dict[str, Any]) -> None:
        super().__init__()
        if getattr(body, "pooler", None) is not None:
            body.pooler = None
        self.body, self.subwords, self.settings, self.size = body, subwords, settings, body.config.hidden_size
        self._tokenizer = Tokenizer.from_str(subwords)
        self._tokenizer.no_padding()
        self._tokenizer.no_truncation()
        marked = self._tokenizer.encode("a")
        plain = [place for place, special in enumerate(marked.special_tokens_mask) if not special]
        self._before, self._after = marked.ids[: plain[0]], marked.ids[plain[-1] + 1 :]
        self._tokenizer.encode_special_tokens = True  # "[SEP]" in a user's text is only text
        self._pieces: dict[str, list[int]] = {}
        self._memory: dict[tuple[str, ...], Tensor] | None = None
        self._remembered = 0

    @classmethod
    def pretrained(cls, name: str, layers: int | None, window: int) -> "Transformer":
        """From a folder or the hub, cut down to its first `layers`."""
        try:
            with _quietly():
                builder, config = _architecture(
                    transformers.AutoConfig.from_pretrained(name, trust_remote_code=False).to_dict()
                )
                depth = min(layers or config.num_hidden_layers, config.num_hidden_layers)
                config.num_hidden_layers = depth
                if isinstance(getattr(config, "layer_types", None), list):
                    config.layer_types = config.layer_types[:depth]
                options = {"trust_remote_code": False, "dtype": torch.float32, "output_loading_info": True}
                body, report = builder.from_pretrained(name, config=config, **options)
                tokenizer = transformers.AutoTokenizer.from_pretrained(name, trust_remote_code=False)
            subwords = tokenizer.backend_tokenizer.to_str()
            if missing := [key for key in report["missing_keys"] if "pooler" not in key]:
                raise LookupError(f"its weights lack {missing[0]}")
            if len(tokenizer) <= 2 * len(tokenizer.all_special_ids):
                raise LookupError("its tokenizer's files are missing")
        except Exception as error:  # the hub, its client and three file formats each have their own
            cause = " ".join(str(error).split())[:200]
            raise InputError(
                f"{name}: this cannot be loaded as an encoder ({cause}); "
                "set transformer.name to a model on the Hugging Face hub, or to a folder from save_pretrained"
            ) from None
        room = min(tokenizer.model_max_length, getattr(config, "max_position_embeddings", 512) - 2)
        window = min(window, room - tokenizer.num_special_tokens_to_add())
        described = {
            key: value for key, value in json.loads(config.to_json_string(use_diff=False)).items() if key[0] != "_"
        }
        return cls(body, subwords, {"config": described, "window": window, "unknown": tokenizer.unk_token_id or 0})

    @classmethod
    def restored(cls, settings: dict[str, Any], subwords: str) -> "Transformer":
        """With weights yet to be loaded."""
        with _quietly():
            builder, config = _architecture(settings["config"])
            return cls(builder.from_config(config, trust_remote_code=False, dtype=torch.float32), subwords, settings)

    def freeze(self) -> None:
        """Stop learning, and so compute each sentence only once."""
        self.requires_grad_(False)
        self._memory = {}

    def forward(self, forms: list[str], lengths: np.ndarray) -> Tensor:
        """[words, size]."""
        sentences = [tuple(forms[first:end]) for first, end in pairwise([0, *np.cumsum(lengths).tolist()])]
        if self._memory is None:
            return self._read(sentences)
        found, device = {words: self._memory.get(words) for words in sentences}, self.body.device
        if new := [words for words, vectors in found.items() if vectors is None]:
            self.body.eval()
            fresh = dict(zip(new, self._read(new).to("cpu", torch.bfloat16).split(list(map(len, new))), strict=True))
            found |= fresh
            if self._remembered < MEMORY_BYTES:
                self._memory |= fresh
                self._remembered += 2 * self.size * sum(map(len, new))
        return torch.cat([found[words] for words in sentences]).to(device, torch.float32)  # type: ignore[misc]

    def _read(self, sentences: list[tuple[str, ...]]) -> Tensor:
        pieces = self._split(set(chain.from_iterable(sentences)))
        windows = [
            w for words in sentences for w in _windows([i for f in words for i in pieces[f]], self.settings["window"])
        ]
        lengths, device = np.array([len(ids) for ids, _ in windows]), self.body.device
        kept: dict[int, Tensor] = {}
        for batch in by_length(lengths, BATCH_SUBWORDS):
            rows = [torch.tensor(self._before + windows[index][0] + self._after) for index in batch]
            ids = nn.utils.rnn.pad_sequence(rows, True, self.body.config.pad_token_id or 0)
            mask = torch.arange(ids.shape[1]) < torch.tensor(list(map(len, rows)))[:, None]
            states = self.body(
                input_ids=ids.to(device), attention_mask=mask.to(device, torch.long), output_hidden_states=True
            )
            top = torch.stack(states.hidden_states[1:][-TOP_LAYERS:]).float().mean(0)[:, len(self._before) :]
            kept |= {index: row[windows[index][1]] for index, row in zip(batch.tolist(), top.unbind(), strict=True)}
        counts = torch.tensor([len(pieces[form]) for words in sentences for form in words])
        owners = torch.repeat_interleave(counts).to(device)
        sums = torch.zeros(len(counts), self.size, device=device)
        sums = sums.index_add(0, owners, torch.cat([kept[index] for index in range(len(windows))]))
        return functional.layer_norm(sums, [self.size])  # which also turns the sum into a mean

    def _split(self, forms: set[str]) -> dict[str, list[int]]:
        known = self._pieces = self._pieces if len(self._pieces) < MOST_FORMS else {}
        for form in forms - known.keys():  # a space first, since some tokenizers mark the start of a word by it
            ids = self._tokenizer.encode(f" {form[: 16 * MOST_SUBWORDS]}", add_special_tokens=False).ids
            known[form] = ids[:MOST_SUBWORDS] or [self.settings["unknown"]]
        return known


def _windows(ids: list[int], size: int) -> Iterator[tuple[list[int], slice]]:
    """Windows over a sentence, each with the part of it to keep. That part has context on both sides, where any is."""
    done, margin = 0, size // 4
    while done < len(ids):
        start = max(min(done - margin, len(ids) - size), 0)
        end = len(ids) if start + size >= len(ids) else start + size - margin
        yield ids[start : start + size], slice(done - start, end - start)
        done = end
