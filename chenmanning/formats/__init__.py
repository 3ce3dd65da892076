"""Readers, which turn input into batches, and writers, which turn batches into output.

`inputs.py` is the way in. It opens a file (`encodings.py`), finds its format (`detection.py`, `unsupported.py`) and
cuts it into *blocks*: runs of whole sentences that a worker can read without the rest of the file. Each family of
formats has a folder: `conll/` for treebanks, `plain/` for text, `subtitles/`, and `documents/` for tables and JSON
Lines. `trees_to_batch.py` reads the sentences that Python code hands in.

The writers are `conllu_writer.py`, `jsonl_writer.py` and `batch_to_trees.py`.
Each asks once what kind of source its batch has.
"""
