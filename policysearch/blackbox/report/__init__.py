"""A tuned function's result as sentences, tables and a page."""
