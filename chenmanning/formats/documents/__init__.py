"""Reading files that hold many documents, each with an id and a text.

`tables.py` reads CSV and TSV: `table_layout.py` finds their delimiter and header, and `quoting.py` cuts their lines
into rows of cells. `json_records.py` finds the values in JSON, and `json_fields.py` takes the documents from those.
`documents.py` has what both formats need, and gathers the documents into blocks of plain text.
`ids.py` notices ids that would spoil a join.
"""
