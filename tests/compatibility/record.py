"""Writes the set of files and records of the importable gmplslab. README.md says how to run it."""

import gzip
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from tests.compatibility import interface
from tests.compatibility.outputs import fields, run

SWEEP = "sweep lab.yaml --router wpf --router sci --loads 4,inf --intervals 0,8 --seeds 1"
SWEEP += " --requests 8 --workers 1 -o sweep"
#: These write the release's files.
WRITERS = [
    "import trees.txt --domains 2 --demands imported.csv -o imported.yaml",
    "generate network --domains 2 --nodes 10 --borders 5 -o generated.yaml",
    "generate trace lab.yaml --requests 12 --anywhere --holding 20 -o trace.csv",
    "scenario scenario.yaml --capture real.pcapng",
    "scenario confidential.yaml --sim --capture confidential.pcapng",
    SWEEP,
]
#: These read the files. Their whole JSON is recorded.
READERS = [
    *(f"check {lab}.yaml" for lab in ("lab", "imported", "generated")),
    *(f"python program.py {lab}.yaml" for lab in ("lab", "imported", "generated")),
    "check east.gml",
    "run lab.yaml --trace trace.csv --sim",
    "run lab.yaml --trace trace.csv --sim --protect srlg --router router.py:widest",
    "run imported.yaml --trace imported.csv --sim",
    "scenario scenario.yaml --sim",
    "scenario confidential.yaml --sim",
    *(f"{c} {f}.pcapng" for c in ("count", "decode", "flow") for f in ("real", "confidential")),
    SWEEP,
]
#: Of these only the exit status and the fields are recorded. Each list runs in order.
SESSIONS = {
    "simulated": [
        "import trees.txt --domains 2 --demands new.csv -o new.yaml",
        "generate network --domains 2 --nodes 10 -o random.yaml",
        "generate trace lab.yaml --requests 2 -o random.csv",
        "run lab.yaml --trace random.csv --sim --capture run.pcapng",
        "draw lab.yaml -o map.svg",
        "demo lab.yaml --sim --requests 8",
        "bench lab.yaml --only simulator --repeats 1 --requests 2",
        "scale --borders 6,8 --nodes 16,20 --requests 2 --real-up-to 0",
        "reproduce --quick --workers 1",
    ],
    "real": [
        "up lab.yaml --router exact --wait-to-restore 0 --capture first.pcapng",
        "ls",
        "connect west/a east/a --bw OC-3",
        "connect west/a east/a --bw OC-48",
        "attach west/a",
        "attach west/b --name pcc -- python pcc.py",
        "status",
        "show connections",
        "show links",
        "show lsdb west/a",
        "show counters",
        "show guests",
        "probe c1 --seconds 0.02",
        "audit",
        "logs west/a",
        "capture stop",
        "watch",
        "web",
        "capture start second.pcapng",
        "cut L8 --probe",
        "repair L8",
        "cut --srlg duct",
        "repair --srlg duct",
        "disconnect c1",
        "impair 0",
        "kill west/hub",
        "restart west/hub",
        "down",
    ],
}


def record(target, work):
    files = work / "files"
    shutil.copytree(Path(__file__).parent / "inputs", files)
    for line in WRITERS:
        print(run(line, files)["status"], line)
    printed = {line: run(line, files) for line in READERS}
    sessions = {}
    for name, lines in SESSIONS.items():
        folder = shutil.copytree(files, work / name)
        sessions[name] = {}
        for line in lines:
            output = run(line, folder)
            found = sorted(fields(output["json"]))
            sessions[name][line] = {"status": output.get("status"), "fields": found}
    for capture in files.glob("*.pcapng"):
        _write_packed(capture.with_suffix(".pcapng.gz"), capture.read_bytes())
    shutil.copytree(files, target / "files", ignore=shutil.ignore_patterns("*.pcapng", "__*"))
    _write_packed(target / "printed.json.gz", json.dumps(printed).encode())
    (target / "fields.json").write_text(json.dumps(sessions, indent=1) + "\n")
    (target / "interface.txt").write_text("\n".join(sorted(interface.facts())) + "\n")


def _write_packed(path, data):
    path.write_bytes(gzip.compress(data, mtime=0))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="gl-") as scratch:
        os.environ["GMPLSLAB_RUNTIME_DIR"] = f"{scratch}/run"
        record(Path(sys.argv[1]), Path(scratch))
