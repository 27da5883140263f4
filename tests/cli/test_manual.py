"""The `$ mdd ...` lines in the manual's console blocks run, and print what is shown.

A page's commands run in order, in an empty folder that links to `examples/`. `...` stands for any
text, runs of white space are alike, and a command with nothing under it only has to succeed.
Standard error counts as output, but lines of notes may be left out. A command must exit with 0,
unless it shows an error or `$ echo $?` follows it. `$ cat FILE` defines the file, if it does not
exist, and is otherwise compared. Other commands are not run.
"""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from tests.cli.running import run
from tests.plugin import ROOT

FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def commands(page):
    """The words of each command, with the output shown."""
    text = page.read_text(encoding="utf-8")
    for block in re.findall(r"(?ms)^```console\n(.*?)^```", text):
        for entry in re.split(r"(?m)^\$ ", block.replace("\\\n", " "))[1:]:
            line, _, shown = entry.partition("\n")
            words = shlex.split(line, comments=True)
            yield [re.sub(r"^\S*/bin/mdd$", "mdd", word) for word in words], shown


def is_ours(words):
    return words[:1] == ["mdd"]


PAGES = [
    page
    for page in [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
    if any(is_ours(words) for words, _ in commands(page))
]


def check(words, shown, printed):
    if not re.search(r"(?m)^note: ", shown):
        printed = re.sub(r"(?m)^note: .*\n", "", printed)
    matches = doctest.OutputChecker().check_output(shown, printed, FLAGS)
    assert matches or not shown.strip(), f"$ {shlex.join(words)}\n{printed}\nbut shown:\n{shown}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_console_examples(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    entries = list(commands(page))
    for (words, shown), (following, status) in zip(entries, [*entries[1:], ([], "")], strict=True):
        if words[:1] == ["cat"] and not Path(words[1]).exists():
            Path(words[1]).write_text(shown, encoding="utf-8")
        elif words[:1] == ["cat"]:
            check(words, shown, Path(words[1]).read_text(encoding="utf-8-sig"))
        elif is_ours(words):
            target = words[-1] if words[-2:-1] == [">"] else None
            outcome = run(*words[1 : -2 if target else None], merged=not target)
            if target:
                Path(target).write_text(outcome.out, encoding="utf-8")
            check(words, shown, outcome.err if target else outcome.out)
            if following == ["echo", "$?"]:
                assert outcome.status == int(status)
            else:
                assert (outcome.status != 0) == ("error: " in shown), outcome
