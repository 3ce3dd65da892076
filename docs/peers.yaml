# Other parsers' accuracy, in percent. The scripts and the plot read it, and results.md quotes it.

# We ran these, on the same files as our own models. Their speeds are measured afresh by scripts/benchmark.py.
measured:
  udpipe:
    title: UDPipe 1
    method: test LAS with gold words and tags; version 1.4, default options, no pretrained vectors; its beam is 5
    las:
      EWT: {greedy: 84.31, beam: 85.72}
      Sequoia: {greedy: 86.75, beam: 88.46}
      Perseus: {greedy: 59.22, beam: 61.60}
      VTB: {greedy: 58.38, beam: 61.40}
      WTB: {greedy: 80.39, beam: 82.10}

# Their makers published these, as test F1 from raw text. They are on other releases of UD, so they are a guide only.
published:
  stanza:
    title: Stanza
    method: version 1.5.1 on UD 2.12; its GUM model learned from all genres
    las: {EWT: 86.77, GUM: 88.24}
    upos: {EWT: 96.20, GUM: 97.59}
    # From spaCy's table of speeds on a CPU, where the peer is en_core_web_lg and not the small model that we time.
    words_per_second: 878
    spacy_words_per_second: 10014
  udpipe:
    title: UDPipe 1
    method: its models for UD 2.5
    las: {EWT: 77.0}
  trankit:
    title: Trankit
    method: a fine-tuned transformer
    las: {EWT: 89.4}
