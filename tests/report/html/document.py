"""A page, parsed."""

from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

TITLE = r"<script>alert(1)</script> $\frac{ &amp; 可靠性"
LONG_NAME = "Насос" * 40


class Document(HTMLParser):
    """`printed` is what the same command wrote to the terminal."""

    def __init__(self, source, printed):
        super().__init__()
        self.source, self.printed = source, printed
        self._builder = TreeBuilder()
        self.feed(source)
        self.root = self._builder.close()

    def handle_starttag(self, tag, attributes):
        self._builder.start(tag, dict(attributes))
        if tag == "meta":
            self._builder.end(tag)

    def handle_endtag(self, tag):
        self._builder.end(tag)

    def handle_data(self, data):
        self._builder.data(data)

    def find(self, kind, within=None):
        """The elements of this tag or class."""
        every = (self.root if within is None else within).iter()
        return [each for each in every if kind in (each.tag, *each.get("class", "").split())]

    def texts(self, kind, within=None):
        return [" ".join(" ".join(each.itertext()).split()) for each in self.find(kind, within)]

    def section(self, heading):
        (only,) = (each for each in self.find("section") if each[0].text == heading)
        return only
