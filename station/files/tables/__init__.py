"""Any table, whatever it holds: encodings, delimiters, workbooks, DataFrames and times."""
