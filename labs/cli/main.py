"""The `gmplslab` command: its sub-commands with their examples, and how errors end it."""

import gc
import io
import json
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from itertools import takewhile
from typing import Annotated

import typer

from gmplslab.labs.cli import (
    demo,
    events,
    experiments,
    faults,
    files,
    frr,
    life,
    operate,
    packets,
    see,
    study,
)
from gmplslab.labs.cli.options import Exit
from gmplslab.topology.errors import GmplslabError, InputError

app = typer.Typer(
    name="gmplslab",
    help="A GMPLS/PCEP emulator for shared path protection in multi-domain optical networks.\n\n"
    "Exit status: 0 done, 1 failed, 2 bad input, 3 request blocked.",
    epilog="Example: gmplslab demo",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
show = typer.Typer(
    help="Show connections, links, one node's database, or counters.",
    epilog="Example: gmplslab show links --used",
    no_args_is_help=True,
    rich_markup_mode=None,
)
generate = typer.Typer(
    help="Write a random lab file or trace.",
    epilog="Example: gmplslab generate trace europe5 -o requests.csv",
    no_args_is_help=True,
    rich_markup_mode=None,
)
capture = typer.Typer(
    help="Record a running lab's packets, or stream them.",
    epilog="Example: gmplslab capture start now.pcapng",
    no_args_is_help=True,
    rich_markup_mode=None,
)


def _add(group: typer.Typer, function: Callable[..., None], example: str) -> None:
    """The example's first word, after any group's, names the command."""
    name = example.split()[group is not app]
    summary = (function.__doc__ or "").partition("\n")[0]
    group.command(name, short_help=summary, epilog=f"\b\nExample: gmplslab {example}")(function)


_add(app, demo.demo, "demo europe5 --capture demo.pcapng")
_add(app, files.check, "check europe5")
_add(app, files.import_network, "import topohub:sndlib/germany50 --domains 4 -o germany.yaml")
_add(app, life.up, "up europe5 --capture europe5.pcapng")
_add(app, life.down, "down --lab europe5")
_add(app, life.ls, "ls --json")
_add(app, life.status, "status --lab europe5")
_add(app, operate.connect, "connect eon/Madrid garr/RM-18 --bw OC-3")
_add(app, operate.disconnect, "disconnect c1")
_add(app, operate.audit, "audit")
_add(app, faults.probe, "probe c1 --seconds 5")
_add(app, faults.cut, "cut eon/Milan garr/MI-1 --probe")
_add(app, faults.repair, "repair L196")
_add(app, faults.kill, "kill eon/Milan")
_add(app, faults.restart, "restart eon/Milan")
_add(app, faults.impair, "impair 10%")
_add(app, see.web, "web --open")
_add(app, see.draw, "draw europe5 -o europe5.svg")
_add(app, life.execute, "exec eon/Madrid -- ip -brief address")
_add(app, life.attach, "attach eon/Madrid -- python3 my_pcep_client.py")
_add(app, events.logs, "logs eon/Madrid --follow")
_add(app, events.watch, "watch")
_add(capture, packets.start, "capture start now.pcapng")
_add(capture, packets.stop, "capture stop")
_add(capture, packets.stream, "capture stream | wireshark -k -i -")
_add(app, packets.decode, "decode router.pcap --verbose")
_add(app, packets.flow, "flow europe5.pcapng --connection c1 -o c1.html")
_add(app, packets.plugin, "plugin")
_add(app, experiments.count, "count europe5.pcapng")
_add(app, experiments.run, "run europe5 --trace requests.csv --sim")
_add(app, experiments.scenario, "scenario second-failure --sim")
_add(app, study.sweep, "sweep europe5 --router wpf --router exact --loads 40,80 --seeds 3")
_add(app, study.reproduce, "reproduce --quick")
_add(app, study.scale, "scale --borders 8,16,32 --nodes 32,64")
_add(generate, files.network, "generate network --domains 5 --nodes 100 --borders 20 -o mine.yaml")
_add(generate, files.trace, "generate trace europe5 --rate 0.5 -o requests.csv")
_add(app, experiments.bench, "bench --repeats 5")
_add(show, operate.show_connections, "show connections --json")
_add(show, operate.show_links, "show links --used")
_add(show, operate.show_lsdb, "show lsdb eon/Madrid")
_add(show, operate.show_guests, "show guests")
_add(app, frr.frr, "frr ospfd eon/Madrid -c 'show ip ospf neighbor'")
_add(show, operate.show_counters, "show counters")
app.add_typer(show, name="show")
app.add_typer(capture, name="capture")
app.add_typer(generate, name="generate")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"gmplslab {version('gmplslab')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # names in a terminal that lacks them
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # ends a lab as Ctrl-C does
    os.environ.setdefault("GRPC_VERBOSITY", "ERROR")
    gc.set_threshold(50_000)  # a simulator's heap is large, and makes little garbage in cycles
    try:
        app(prog_name="gmplslab")
    except GmplslabError as error:
        _fail(str(error), Exit.BAD_INPUT if isinstance(error, InputError) else Exit.FAILED)
    except OSError as error:
        _fail(str(error), Exit.FAILED)
    except KeyboardInterrupt:
        sys.exit(Exit.INTERRUPTED)


def _fail(message: str, status: Exit) -> None:
    print(f"gmplslab: {message}", file=sys.stderr)
    if "--json" in takewhile(lambda word: word != "--", sys.argv):
        with suppress(OSError):
            print(json.dumps({"error": message}))
    sys.exit(status)
