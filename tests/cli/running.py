"""Runs the command line inside the test's own process."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import pytest

from mdd.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


def run(*arguments, merged=False):
    """With `merged`, standard error goes into `out`, as on a terminal."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with (
        redirect_stdout(out),
        redirect_stderr(out if merged else err),
        pytest.raises(SystemExit) as end,
    ):
        main(list(map(str, arguments)))
    texts = (stream.buffer.getvalue().decode().replace("\r\n", "\n") for stream in (out, err))
    return Outcome(end.value.code or 0, *texts)


def run_json(*arguments):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    outcome = run(*arguments, "--json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out, parse_constant=refuse)
