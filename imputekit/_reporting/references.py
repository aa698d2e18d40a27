"""The sources in references.bib, by the short form in which a text cites them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

BIBLIOGRAPHY = Path(__file__).with_name("references.bib")
ENTRY = re.compile(r"^@\w+\{\w+\d{4}(?P<letter>[a-z]?),$.*?^\}$", re.MULTILINE | re.DOTALL)
FIELD = re.compile(r"^  (\w+) = \{(.*)\},?$", re.MULTILINE)


@dataclass(frozen=True)
class Reference:
    bibtex: str
    fields: Mapping[str, str]  # as plain text
    year: str  # with a letter, if the first author has two sources in it

    @property
    def short(self) -> str:
        names = [author.partition(", ")[0] for author in self.fields["author"].split(" and ")]
        return f"{' and '.join(names) if len(names) < 3 else f'{names[0]} et al.'} {self.year}"

    @property
    def full(self) -> str:
        fields = self.fields
        authors = ", ".join(map(_with_initials, fields["author"].split(" and ")))
        place = next(fields[name] for name in ("journal", "publisher", "howpublished") if name in fields)
        place += f" {fields['volume']}" if "volume" in fields else ""
        place += f"({fields['number']})" if "number" in fields else ""
        place += "".join(f", {fields[name]}" for name in ("pages", "address") if name in fields)
        doi = f" doi:{fields['doi']}." if "doi" in fields else ""
        return f"{authors} ({self.year}). {fields['title']}. {place}.{doi}"


@cache
def references() -> dict[str, Reference]:
    found = []
    for entry in ENTRY.finditer(BIBLIOGRAPHY.read_text("utf-8")):
        fields = {name: re.sub(r"[{}\\]", "", text).replace("--", "-") for name, text in FIELD.findall(entry[0])}
        found.append(Reference(entry[0], fields, fields["year"] + entry["letter"]))
    return {reference.short: reference for reference in found}


def cited_in(text: str) -> list[Reference]:
    """The references that a text cites, in the order of their first mention."""
    return [references()[short] for short in sorted((short for short in references() if short in text), key=text.index)]


def _with_initials(author: str) -> str:
    family, _, given = author.partition(", ")
    return f"{family} {''.join(name[0] for name in re.split('[ -]', given) if name).upper()}".strip()
