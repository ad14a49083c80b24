"""Turns the sections of docstrings into Markdown lists, for the API reference.

Griffe's Google style would take "max_iter, time_limit: ..." for one name and its type.
"""

import re

import griffe

SECTION = re.compile(r"^([A-Z][a-z]+):\n((?: {4}.*\n?)+)", re.MULTILINE)
ITEM = re.compile(r"^ {4}([\w*, ]+):", re.MULTILINE)


def as_list(section):
    items = ITEM.sub(lambda item: "- `" + item[1].replace(", ", "`, `") + "`:", section[2])
    return f"**{section[1]}**\n\n" + re.sub(r"\n {4,}", " ", items)


class SectionsAsLists(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = SECTION.sub(as_list, obj.docstring.value)
