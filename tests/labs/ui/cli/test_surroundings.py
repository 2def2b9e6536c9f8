"""Commands under sudo, with odd standard streams, and without a home."""

import os
import signal
import subprocess
import sys

import pytest

import gmplslab
from gmplslab.labs.drivers.netns import registry
from tests.support import GMPLSLAB, ROOT, cli, wait_for


def redirected(how):
    return "sh", "-c", f'exec "$@" {how}', "sh"


def test_closed_streams_discard_the_output():
    assert cli("ls", prefix=redirected("<&- >&-")).stderr == ""
    assert cli("check", "nothing", prefix=redirected("2>&-"), status=2).stdout == ""


def test_a_full_disk_is_reported_once_and_a_closed_pipe_is_not():
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    full = cli("ls", "--json", prefix=redirected(">/dev/full"), status=1, env=buffered)
    assert full.stderr == "gmplslab: [Errno 28] No space left on device\n"
    reader, writer = os.pipe()
    os.close(reader)
    command = [*GMPLSLAB, "ls", "--json"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=buffered)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


def test_a_ladder_keeps_its_shape_without_utf8(ring, tmp_path):
    capture = tmp_path / "c.pcapng"
    with gmplslab.simulate(ring, capture=capture) as lab:
        lab.connect("w/a", "e/b", 3)
    plain, full = (
        cli("flow", capture, env=os.environ | {"PYTHONIOENCODING": encoding}).stdout
        for encoding in ("ascii", "utf-8")
    )
    assert "+->|" in plain and "|<-+" in plain and "\\" not in plain
    assert list(map(len, plain.splitlines())) == list(map(len, full.splitlines()))


def test_a_terminal_in_the_c_locale_gets_ascii():
    script = "from gmplslab.labs.ui.cli import streams; streams.prepare(); print('\\u2502')"
    screen, terminal = os.openpty()
    subprocess.run(
        [sys.executable, "-c", script], stdout=terminal, env=os.environ | {"LC_ALL": "C"}
    )
    assert os.read(screen, 9).strip() == b"|"
    os.close(screen)
    os.close(terminal)


def test_a_streams_capture_ends_with_it_even_if_it_is_killed(namespaces, runtime, ring):
    with gmplslab.start(ring):
        lab = registry.find_running(None)
        for number in (signal.SIGHUP, signal.SIGKILL):
            command = [*GMPLSLAB, "capture", "stream"]
            with subprocess.Popen(command, stdout=subprocess.PIPE) as stream:
                assert stream.stdout.read(4) == b"\n\r\r\n"
                stream.send_signal(number)
            wait_for(lambda: not lab.capture and not list(lab.path.glob("*.pcapng")))


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_a_new_capture_under_sudo_belongs_to_the_user(namespaces, runtime, ring, write, tmp_path):
    sudo = {"env": os.environ | {"SUDO_UID": "4321", "SUDO_GID": "4322"}, "cwd": tmp_path}
    write("old.pcapng", "")
    trace = write("t.csv", "time,source,destination,bandwidth,duration\n0,w/a,e/b,3,\n")
    cli("up", ring, "--capture", "up.pcapng", **sudo)
    cli("capture", "stop")
    cli("capture", "start", "start.pcapng", **sudo)
    cli("down")
    for name in ("sim.pcapng", "old.pcapng"):
        cli("run", ring, "--sim", "--trace", trace, "--capture", name, **sudo)
    owners = {f.stem: (f.stat().st_uid, f.stat().st_gid) for f in tmp_path.glob("*.pcapng")}
    assert owners == dict.fromkeys(("up", "start", "sim"), (4321, 4322)) | {"old": (0, 0)}


@pytest.mark.parametrize(
    ("home", "cache"),
    [
        (None, "gmplslab-cache-{uid}"),
        ("/dev/null", "gmplslab-cache-{uid}"),
        ("{tmp}", ".cache/gmplslab"),
    ],
)
def test_a_read_only_checkout_finds_a_folder_for_its_venv(tmp_path, home, cache):
    env = {"PATH": os.environ["PATH"], "TMPDIR": str(tmp_path)}
    env |= {"HOME": home.format(tmp=tmp_path)} if home else {}
    # Root can write to any checkout that exists.
    script = '. "$0"; root=/no/such/checkout; choose_venv; dirname "$venv"'
    chosen = subprocess.check_output(["sh", "-euc", script, ROOT / "scripts/venv.sh"], env=env)
    assert chosen.decode() == f"{tmp_path / cache.format(uid=os.geteuid())}\n"
