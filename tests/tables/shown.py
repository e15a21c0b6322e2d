"""Reading a table back from its HTML, as a reader sees it."""

from html.parser import HTMLParser


class Shown(HTMLParser):
    """`head` and `body` are rows of cell texts, and `tags` all the elements inside the table."""

    def __init__(self, table):
        super().__init__()
        self.head, self.body, self.notes, self.groups, self.tags = [], [], [], [], set()
        self._rows = self._cell = None
        self._group = ""
        self.feed(table.as_raw_html())

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.add(tag)
        if tag in ("thead", "tbody", "tfoot"):
            self._rows = {"thead": self.head, "tbody": self.body, "tfoot": self.notes}[tag]
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("td", "th"):
            self._cell, self._class = "", attributes.get("class", "")

    def handle_data(self, data):
        if self._cell is not None:
            self._cell += data

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self._rows[-1].append(self._cell.strip())
            self._cell = None
        elif tag == "tr" and self._rows is self.body:
            if "gt_group_heading" in self._class:
                (self._group,) = self.body.pop()
            else:
                self.groups.append(self._group)

    @property
    def headings(self):
        return [cell for row in self.head for cell in row]

    def column(self, heading):
        """Of a table without spanners."""
        return [row[self.headings.index(heading)] for row in self.body]

    def row(self, stub):
        (found,) = [row[1:] for row in self.body if row[0] == stub]
        return found
