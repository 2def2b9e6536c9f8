"""Every command: its function, an example whose first words name it, and its line in the help.

Only the command that is asked for is imported, so that each starts quickly.
"""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated

import typer

_COMMANDS = (
    ("demo.demo", "demo europe5 --capture demo.pcapng", "The whole job in one go."),
    ("life.up", "up europe5 --capture europe5.pcapng", "Start a lab."),
    ("life.down", "down --lab europe5", "End it."),
    ("life.ls", "ls --json", "List running labs."),
    ("life.status", "status --lab europe5", "List a lab's daemons."),
    ("operate.connect", "connect eon/Madrid garr/RM-18 --bw OC-3", "Set up a connection."),
    ("operate.disconnect", "disconnect c1", "Release it."),
    ("operate.audit", "audit", "Check every reservation."),
    ("faults.probe", "probe c1 --seconds 5", "Send packets through a connection."),
    ("faults.cut", "cut eon/Milan garr/MI-1 --probe", "Cut a fibre."),
    ("faults.repair", "repair L196", "Repair it."),
    ("faults.kill", "kill eon/Milan", "Crash a node."),
    ("faults.restart", "restart eon/Milan", "Restart it."),
    ("faults.impair", "impair 10%", "Lose control packets."),
    ("see.web", "web --open", "Serve a live map."),
    ("see.draw", "draw europe5 -o europe5.svg", "Draw the map to a file."),
    ("events.watch", "watch", "Follow all nodes' events."),
    ("events.logs", "logs eon/Madrid --follow", "Show one node's events."),
    ("inside.execute", "exec eon/Madrid -- ip -brief address", "Run a command in a node."),
    ("inside.attach", "attach eon/Madrid -- python3 client.py", "Put a program beside a border."),
    ("inside.frr", "frr ospfd eon/Madrid -c 'show ip ospf neighbor'", "Put FRR beside a border."),
    ("packets.count", "count europe5.pcapng", "Count a capture's messages by request."),
    ("packets.flow", "flow europe5.pcapng --connection c1 -o c1.html", "Draw a ladder diagram."),
    ("packets.decode", "decode router.pcap --verbose", "Decode anybody's capture."),
    ("packets.plugin", "plugin", "Find the Wireshark plug-in."),
    ("files.check", "check europe5", "Validate a lab file."),
    (
        "files.import_network",
        "import topohub:sndlib/germany50 --domains 4 -o germany.yaml",
        "Make one of a topology.",
    ),
    ("experiments.run", "run europe5 --trace requests.csv --sim", "Replay a trace."),
    ("experiments.scenario", "scenario second-failure --sim", "Play a scenario of failures."),
    ("study.sweep", "sweep europe5 --router wpf --router exact --loads 40,80", "Compare routers."),
    ("study.reproduce", "reproduce --quick", "Make the paper's figures."),
    ("study.scale", "scale --borders 8,16,32 --nodes 32,64", "Count updates as labs grow."),
    ("bench.bench", "bench --repeats 5", "Measure speed and memory."),
    ("operate.show_connections", "show connections --json", "As their sources report them."),
    ("operate.show_links", "show links --used", "Each link's reservations."),
    ("operate.show_lsdb", "show lsdb eon/Madrid", "All that one node knows."),
    ("operate.show_counters", "show counters", "Messages and bytes by type."),
    ("operate.show_guests", "show guests", "Outside programs' PCEP sessions."),
    ("packets.start", "capture start now.pcapng", "Begin to write a file."),
    ("packets.stop", "capture stop", "Complete it."),
    ("packets.stream", "capture stream | wireshark -k -i -", "Write to standard output."),
    ("files.network", "generate network --domains 5 --nodes 100 -o mine.yaml", "A lab file."),
    ("files.trace", "generate trace europe5 --rate 0.5 -o requests.csv", "A trace of requests."),
)
_GROUPS = {
    "show": "Show connections, links and more.",
    "capture": "Record or stream a running lab's packets.",
    "generate": "Write a random lab file or trace.",
}


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"gmplslab {version('gmplslab')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _unloaded() -> None:
    """Stands in the help for a command that was not asked for."""


def application(words: Sequence[str] | None = None) -> typer.Typer:
    """For a command line that has these words, or else with every command."""
    app = typer.Typer(
        callback=_options,
        help="A GMPLS/PCEP emulator for shared path protection in multi-domain optical networks."
        "\n\nExit status: 0 done, 1 failed, 2 bad input, 3 request blocked.",
        epilog="Example: gmplslab demo",
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    asked = next((word for word in words or () if not word.startswith("-")), None)
    groups: dict[str, typer.Typer] = {}
    for path, example, summary in _COMMANDS:
        first, *rest = example.split()
        epilog, name = f"\b\nExample: gmplslab {example}", rest[0] if first in _GROUPS else first
        if first in _GROUPS and first not in groups:
            groups[first] = typer.Typer(
                help=_GROUPS[first], epilog=epilog, no_args_is_help=True, rich_markup_mode=None
            )
            app.add_typer(groups[first], name=first)
        function = _load(path) if words is None or first == asked else _unloaded
        groups.get(first, app).command(name, short_help=summary, epilog=epilog)(function)
    return app


def _load(path: str) -> Callable[..., None]:
    module, name = path.split(".")
    function: Callable[..., None] = getattr(import_module(f"gmplslab.labs.ui.cli.{module}"), name)
    return function
