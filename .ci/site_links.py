"""A MkDocs hook. Pages link to files outside docs/, which the site does not hold."""

import logging
import re
from pathlib import Path

LEAVES_DOCS = re.compile(r"\[([^\]]+)\]\(\.\./([^)#]+)[^)]*\)")


def on_page_markdown(markdown, page, config, files):
    def named(link):
        text, path = link.groups()
        if not (Path(config.docs_dir).parent / path).exists():
            logging.getLogger("mkdocs").warning(f"{page.file.src_uri} links to a missing {path}")
        return f"`{path}`" if text.strip("`") == path else f"{text} (`{path}` in the repository)"

    return LEAVES_DOCS.sub(named, markdown)
