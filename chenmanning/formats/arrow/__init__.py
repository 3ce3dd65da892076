"""Arrow tables and Parquet files. Other folders import these modules only on first use, since they import pyarrow.

A *table of texts* has a row for each document. A *table of words* has a row for each word, and `words.py` defines it.
"""
