"""HTML from templates, which are named by their path in the package. Every value is escaped."""

from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import jinja2


def render(name: str, **content: object) -> str:
    return _environment().get_template(name).render(content)


@cache
def _environment() -> "jinja2.Environment":
    import jinja2  # it takes a tenth of a second, which a search should not wait for

    loader = jinja2.PackageLoader("policysearch", ".")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
