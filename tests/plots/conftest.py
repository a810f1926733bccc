from xml.etree import ElementTree

import pytest


@pytest.fixture
def words(tmp_path):
    """Draws a result as SVG, and returns the pieces of text in it."""

    def words(result, **options):
        result.plot(tmp_path / "picture.svg", **options)
        return [element.text or "" for element in ElementTree.parse(tmp_path / "picture.svg").findall(".//{*}text")]

    return words
