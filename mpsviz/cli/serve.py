"""mpsviz serve: the app in a browser."""

import argparse
import socket
from collections.abc import Callable
from functools import partial
from typing import Any

import mpsengine as mps
import mpsviz
from mpsengine.errors import warn
from mpsengine.selection.study import prepare
from mpsengine.simulation.domain import checked_domain
from mpsengine.validation.inputs import checked_comparison
from mpsviz.cli.cluster import add_scheduler_flag, connected
from mpsviz.cli.flags import (
    add_input_flags,
    add_realization_flags,
    has_input_flags,
    read_inputs,
    read_realizations,
)
from mpsviz.cli.method_flags import add_method_flags, method_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    server = parser.add_argument_group("server")
    server.add_argument("--port", type=int, default=5006, help="Default: 5006. 0 picks a free one.")
    server.add_argument(
        "--address", default="127.0.0.1", help="Where to listen. Default: 127.0.0.1, this machine only."
    )
    server.add_argument(
        "--allow-websocket-origin",
        metavar="HOST[:PORT]",
        action="append",
        default=[],
        help="A name under which other machines open the page. May be repeated.",
    )
    server.add_argument("--show", action="store_true", help="Open the page in a browser.")
    add_scheduler_flag(parser)
    parser.add_argument(
        "--workspace", metavar="FILE", help="Open a saved workspace, in place of other files."
    )
    add_input_flags(parser, required=False)
    add_realization_flags(parser.add_argument_group("realizations", "To open on Validate."), required=False)
    add_method_flags(parser, mps.Selection)


def run(arguments: argparse.Namespace) -> int:
    settings = method_settings(arguments, mps.Selection)
    method = mps.Selection(**settings)
    inputs: tuple = ()
    realizations = None
    if arguments.workspace and (settings or has_input_flags(arguments) or arguments.realizations):
        raise mps.InputError("--workspace brings its own data and settings. Leave out the other flags.")
    workspace = mps.read_workspace(arguments.workspace) if arguments.workspace else None
    if has_input_flags(arguments) or arguments.realizations:
        inputs = samples, images, geometry = read_inputs(arguments)
        if samples is None:
            checked_domain(images[0], geometry, None, None, 1)
        else:
            for message in prepare(samples, images, geometry, method.radii, method.epsilon).warnings:
                warn(message)
        if arguments.realizations:
            realizations = read_realizations(arguments, images[0], arguments.spacing)
            checked_comparison(realizations, images[0])
    port = _free_port(arguments.address, arguments.port)
    with connected(arguments.scheduler) as executor:
        page_for_visitor = partial(
            mpsviz.workbench_page, *inputs, realizations=realizations, executor=executor, workspace=workspace
        )

        def page() -> Any:  # Each visitor gets settings of their own.
            return page_for_visitor(method=None if workspace else mps.Selection(**settings))

        _serve(page, arguments, port)
    return 0


def _serve(page: Callable[[], Any], arguments: argparse.Namespace, port: int) -> None:
    import panel as pn  # Slow to import, so bad input is refused first.

    everywhere = arguments.address == "0.0.0.0"
    own_names = {"localhost", "127.0.0.1", socket.gethostname().lower() if everywhere else arguments.address}
    origins = [f"{name}:{port}" for name in own_names] + arguments.allow_websocket_origin
    server: Any = pn.serve(
        page,
        port=port,
        address=arguments.address,
        websocket_origin=origins,
        title="mpsviz",
        show=arguments.show,
        start=False,
        verbose=False,
    )
    host = "localhost" if everywhere or arguments.address == "127.0.0.1" else arguments.address
    print(f"mpsviz is at http://{host}:{port} (Ctrl-C stops it)", flush=True)
    server.start()
    server.io_loop.start()


def _free_port(address: str, port: int) -> int:
    """The port to use, checked so that a busy one gets a plain message."""
    try:
        with socket.create_server((address, port)) as trial:
            return int(trial.getsockname()[1])
    except (OSError, OverflowError, TypeError) as error:
        raise mps.InputError(
            f"Cannot listen on {address}:{port} ({error}). Choose another --port or --address."
        ) from None
