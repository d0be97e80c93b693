"""HTML from templates, which are named by their path in the package. Every value is escaped."""

from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import jinja2


def render(name: str, **content: object) -> str:
    return template(name).render(content)


def template(name: str) -> "jinja2.Template":
    return _environment().get_template(name)


@cache
def _environment() -> "jinja2.Environment":
    import jinja2  # it takes a tenth of a second, which a search should not wait for

    loader = jinja2.PackageLoader("policysearch", ".")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
