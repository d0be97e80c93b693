"""Tables and figures, and showing them in a terminal, a notebook or a page."""
