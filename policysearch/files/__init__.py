"""Reading and writing: text, rows of cells, documents with a schema, atomic files."""
