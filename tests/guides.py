"""Runs the commands of a page under docs/ as its reader would type them.

A command is a line of a ```sh block; a backslash continues it. Other blocks are only shown.

    with Guide("runbook.md", tmp_path, rewrite={"/etc/bessctl": str(tmp_path)}) as guide:
        assert "G1" in guide.run("First look")

At the end, every command of the page must have been run.
"""

import os
import re
import shlex
import subprocess
from contextlib import ExitStack, chdir
from pathlib import Path
from typing import NamedTuple

from click.testing import CliRunner

from controller.cli.main import bessctl
from controller.errors import InputError
from tests.live import running
from tests.support import BESSCTL

DOCS = Path(__file__).parent.parent / "docs"
# These go on until they are stopped, so the reader gives each a terminal of its own.
LASTING = re.compile(r"bessctl (sim-hw|run|web|notify(?!.*--test))\b|.* (--watch|--follow)\b")


class Command(NamedTuple):
    heading: str
    text: str


class Guide(ExitStack):
    """`rewrite` replaces text in each command, to move it to scratch paths and free ports or to shorten it.

    `stand_ins` are functions of a command's arguments, for the programs that a test must not really run.
    """

    def __init__(self, page, folder, rewrite=None, stand_ins=None, environment=None):
        super().__init__()
        self._folder, self._stand_ins = folder, stand_ins or {}
        self._rewrite = {} if rewrite is None else rewrite
        self._environment = {"XDG_STATE_HOME": str(folder / "state"), **(environment or {})}
        self._blocks = list(_blocks((DOCS / page).read_text()))
        self.left = [
            Command(heading, line.strip())
            for heading, language, text in self._blocks
            for line in text.replace("\\\n", " ").splitlines()
            if language == "sh" and line.strip() and not line.lstrip().startswith("#")
        ]
        self.processes = []  # those that last, in the order of their starts

    def __exit__(self, *failure):
        super().__exit__(*failure)
        assert failure[0] or not self.left, f"never run: {self.left}"

    def blocks(self, heading, language):
        """Such as the TOML that the reader is told to put in a file."""
        return [text for *place, text in self._blocks if place == [heading, language]]

    def run(self, heading, count=None, status=0):
        """The next `count` commands under a heading, or all that are left there. Returns what they print."""
        commands = [command for command in self.left if command.heading == heading][:count]
        assert commands, f"no command is left under {heading!r}"
        for command in commands:
            self.left.remove(command)
        return "".join([self.type(command.text, status) for command in commands])

    def type(self, text, status=0):
        for old, new in self._rewrite.items():
            text = text.replace(old, new)
        text = text.removeprefix("sudo ")
        program, *arguments = shlex.split(text, comments=True)
        if program in self._stand_ins:
            return self._stand_ins[program](*arguments) or ""
        options = {"cwd": self._folder, "env": os.environ | self._environment}
        if LASTING.match(text):
            self.processes.append(self.enter_context(running(*arguments, **options)))
            return ""
        if program == "bessctl" and not re.search(r"[|&;<>$*]", text.partition(" #")[0]):
            code, output = self._in_this_process(arguments)
        else:
            script = f'bessctl() {{ {shlex.join(BESSCTL)} "$@"; }}\n{text}'
            shell = ["bash", "-eo", "pipefail", "-c", script]
            done = subprocess.run(shell, capture_output=True, text=True, timeout=480, **options)
            code, output = done.returncode, done.stdout + done.stderr
        assert code == status, f"{text}\n{output}"
        return output

    def _in_this_process(self, arguments):
        """That saves half a second of imports for each command."""
        try:
            with chdir(self._folder):
                result = CliRunner().invoke(bessctl, arguments, env=self._environment, catch_exceptions=False)
        except InputError as error:
            return 2, f"error: {error}\n"
        return result.exit_code, result.output


def _blocks(page):
    heading = ""
    for found in re.finditer(r"^#+ ([^\n]*)|^ *```(\w*)\n(.*?)^ *```", page, re.MULTILINE | re.DOTALL):
        if found[1]:
            heading = found[1]
        else:
            yield heading, found[2], found[3]
