import policysearch
from tests.helpers import ROOT


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/reference.md").read_text("utf-8")
    for name in policysearch.__all__:
        assert getattr(policysearch, name).__doc__
        assert f"`{name}" in manual
