"""HTML from templates, which are named by their path in the package. Every value is escaped."""

from functools import cache

import jinja2


def render(template: str, **content: object) -> str:
    return _environment().get_template(template).render(content)


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader("policysearch", ".")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
