"""The tests. This file keeps a `tests` package that Ciw installs from hiding them."""
