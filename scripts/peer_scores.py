"""The peers' accuracy, from docs/peers.yaml."""

from pathlib import Path
from typing import NamedTuple

import yaml

PEERS = yaml.safe_load((Path(__file__).parent.parent / "docs" / "peers.yaml").read_text(encoding="utf-8"))
PUBLISHED = PEERS["published"]


class UdpipeScores(NamedTuple):
    greedy: float
    beam: float


UDPIPE = {treebank: UdpipeScores(**scores) for treebank, scores in PEERS["measured"]["udpipe"]["las"].items()}
