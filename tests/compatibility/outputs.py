"""Runs command lines, and compares their JSON with what a release printed."""

import gzip
import json
import re
import shlex
import shutil
import subprocess
import sys

from tests.compatibility.interface import internal_module

GMPLSLAB = [sys.executable, "-P", "-m", "gmplslab"]
#: Sentences for people. They may be reworded, but must keep their names and numbers.
_PROSE = {"text", "reason", "note", "error", "warnings"}
#: Times that a simulated run measures. They change with the protocols' timers.
_MEASURED = {"setup_ms", "time"}
#: Objects whose keys are data, such as the reasons for which packets were dropped.
_OPEN_MAPS = {"dropped", "errors"}
# Even `reproduce --quick` takes too long for a test, so this makes its study smaller.
_SMALL_STUDY = """
import dataclasses, {module} as paper
paper.QUICK = dataclasses.replace(
    paper.QUICK, filling=8, requests=6, intervals=(0, 16), loads=dict(europe5=(40,)), borders=(6, 8)
)
import gmplslab.__main__
"""


def unpack(files, folder):
    """Copy a release's files to a folder in which commands may write."""
    shutil.copytree(files, folder, dirs_exist_ok=True)
    for packed in folder.glob("*.gz"):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))


def run(line, folder):
    """The exit status and the JSON of a gmplslab command, or of a Python program."""
    words = shlex.split(line)
    command = [*GMPLSLAB, *words, "--json"]
    if words[0] == "python":
        command = [sys.executable, *words[1:]]
    elif "--" in words:
        command = [*GMPLSLAB, *(sys.executable if word == "python" else word for word in words)]
    elif words[0] == "reproduce":
        program = _SMALL_STUDY.format(module=internal_module("paper.py"))
        command = [sys.executable, "-c", program, *words, "--json"]
    elif words[0] in ("web", "watch"):
        return {"json": _first_document(command, folder)}
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.stdout and "Traceback" not in done.stderr, f"{line}: {done.stderr}"
    text = done.stdout.replace(str(folder.resolve()), ".")  # the records hold no absolute paths
    return {"status": done.returncode, "json": json.loads(text)}


def _first_document(command, folder):
    """Read one JSON document from a command that runs until it is stopped."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, text=True, **pipes) as process:
        try:
            if "watch" in command:
                process.stderr.readline()  # it says that it is watching
                run("connect west/b east/b --bw 1", folder)  # which gives it an event
            text = ""
            for line in process.stdout:
                text += line
                if line.startswith(("{", "}")) and line.rstrip().endswith("}"):
                    return json.loads(text)
            raise AssertionError(f"{command} printed no JSON: {process.stderr.read()}")
        finally:
            process.terminate()


def differences(released, current, *, measured=False, path="", key=""):
    """Where `current` lacks or changes a value of `released`. It may have more fields.

    With `measured`, the times come from a new run and need only be numbers.
    """
    if isinstance(released, dict) and isinstance(current, dict):
        for name, value in released.items():
            if name in current:
                at = f"{path}.{name}"
                yield from differences(value, current[name], measured=measured, path=at, key=name)
            else:
                yield f"{path}.{name} is gone"
    elif isinstance(released, list) and isinstance(current, list):
        if len(released) != len(current):
            yield f"{path} had {len(released)} items, and has {len(current)}"
        for index, pair in enumerate(zip(released, current, strict=False)):
            yield from differences(*pair, measured=measured, path=f"{path}[{index}]", key=key)
    elif not _is_same(released, current, key, measured):
        yield f"{path} was {released!r}, and is {current!r}"


def _is_same(released, current, key, measured):
    if _json_type(released) != _json_type(current):
        return False
    if key in _PROSE and isinstance(released, str):
        return bool(released) == bool(current) and _figures(released) <= _figures(current)
    return released == current or (measured and key in _MEASURED)


def _figures(sentence):
    """The node names, ids and numbers in a sentence, apart from its milliseconds."""
    return set(re.findall(r"\w+/\w+|\w*\d\w*", re.sub(r"[\d.]+ ms", "", sentence)))


def fields(value, path=""):
    """The path of every field in a JSON value, and its type unless it is null."""
    found = {path} if value is None else {path, f"{path}: {_json_type(value)}"}
    if isinstance(value, list):
        found = found.union(*(fields(item, f"{path}[]") for item in value))
    elif isinstance(value, dict) and path.rpartition(".")[2] not in _OPEN_MAPS:
        found = found.union(*(fields(item, f"{path}.{key}") for key, item in value.items()))
    return found - {""}


def _json_type(value):
    names = {dict: "object", list: "array", str: "string", bool: "boolean", type(None): "null"}
    return names.get(type(value), "number")
