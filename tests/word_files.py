"""Reports, read back from their Word files."""

import re

import docx


class Report:
    """`tables` has each table's rows by their labels, under the heading above it."""

    def __init__(self, path):
        self.document, self.tables, heading = docx.Document(path), {}, ""
        self.text = "\n".join(self.document.element.xpath("//w:t/text()"))
        for part in self.document.iter_inner_content():
            if hasattr(part, "rows"):
                rows = ([cell.text for cell in row.cells] for row in part.rows)
                self.tables.setdefault(heading, {}).update((row[0], row[1:]) for row in rows)
            elif part.style.name.startswith("Heading"):
                heading = re.sub(r"^\d+\. ", "", part.text)

    def styled(self, style):
        key = self.document.styles[style].style_id
        return self.document.element.xpath(f"//w:r[w:rPr/w:rStyle/@w:val='{key}']/w:t/text()")


def number(text):
    return float(re.sub(r"[.,]", "", text).replace("−", "-").replace("–", "0") or 0)


def written(cli, *arguments):
    cli("report", "--out", "r.docx", *arguments)
    return Report("r.docx")
