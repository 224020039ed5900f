"""The README and the pages under docs/, parsed as GitHub would."""

import re
import shlex
from functools import cached_property
from itertools import groupby, pairwise, takewhile
from pathlib import Path

from markdown_it import MarkdownIt
from typer.main import get_command

from sirenflow.app.cli.application import build

ROOT = Path(__file__).parents[2]
CLI = get_command(build())
SHELL = ("", "sh", "bash", "console", "text")


class Page:
    def __init__(self, path):
        self.path, self.text = path, path.read_text(encoding="utf-8")
        self._tokens = MarkdownIt().enable("table").parse(self.text)
        self._inline = [child for token in self._tokens for child in token.children or ()]

    def __str__(self):
        return self.path.name

    def blocks(self, *languages):
        code = (token for token in self._tokens if token.type in ("fence", "code_block"))
        return [token.content for token in code if token.info in languages]

    @property
    def spans(self):
        """Each piece of code within a sentence or a table."""
        return [token.content for token in self._inline if token.type == "code_inline"]

    @property
    def prose(self):
        return "\n".join(token.content for token in self._inline if token.type == "text")

    @property
    def links(self):
        """Where each link and image points."""
        marks = (token for token in self._inline if token.type in ("link_open", "image"))
        return [token.attrs.get("href") or token.attrs["src"] for token in marks]

    @property
    def anchors(self):
        titles = (
            text.content for tag, text in pairwise(self._tokens) if tag.type == "heading_open"
        )
        return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}

    def rows(self, heading):
        """The cells of each row, in the tables whose first heading matches."""
        tables = []
        for tag, text in pairwise(self._tokens):
            if tag.type == "table_open":
                tables.append([])
            elif tag.type == "tr_open":
                tables[-1].append([])
            elif tag.type in ("th_open", "td_open"):
                tables[-1][-1].append(text.content)
        return [row for head, *rows in tables if re.fullmatch(heading, head[0]) for row in rows]

    @cached_property
    def shell_lines(self):
        lines = "".join(self.blocks(*SHELL)).replace("\\\n", " ").splitlines()
        return [line.strip().removeprefix("$ ") for line in lines]

    @cached_property
    def commands(self):
        """The arguments of each whole `sirenflow` command in a block. A synopsis is left out."""
        lines = (
            line for line in self.shell_lines if re.match(r"(\S*/)?sirenflow (?!.* \[-)", line)
        )
        piped = (groupby(shlex.split(line, comments=True), "|".__eq__) for line in lines)
        stages = (list(words) for line in piped for _, words in line)
        return [
            list(takewhile(lambda word: word not in (">", "&"), arguments))
            for program, *arguments in stages
            if program.endswith("sirenflow")
        ]


PAGES = [Page(path) for path in (*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md")))]


def page_named(name):
    (found,) = (page for page in PAGES if page.path.name == name)
    return found


def flags_of(command):
    """With those of its subcommands."""
    own = {name for option in command.params for name in (*option.opts, *option.secondary_opts)}
    below = map(flags_of, getattr(command, "commands", {}).values())
    return {name for name in own if name.startswith("-")}.union(*below)


def run(words):
    """In this process, which loads the compiled code only once. A failure raises."""
    no_workers = ["--processes", "1"] if words[0] in ("compare", "propose") else []
    assert not CLI.main([*words, *no_workers], "sirenflow", standalone_mode=False)
