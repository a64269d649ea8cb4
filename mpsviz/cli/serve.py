"""mpsviz serve: the app in a browser."""

import argparse
import os
import secrets
import socket
import ssl
import threading
import webbrowser
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import urlsplit

import mpsengine as mps
import mpsviz
from mpsengine.frontend.ranking import Ranker
from mpsengine.frontend.sites import Site
from mpsengine.frontend.validating import ValidatedData, ValidationSources
from mpsengine.frontend.wording import warn
from mpsviz.app.project.data import GivenData, checked_data
from mpsviz.cli.cluster import add_scheduler_flag, connected
from mpsviz.cli.console import terminal_progress
from mpsviz.cli.files import read_properties, read_realizations
from mpsviz.cli.flags import add_candidate_flags, add_realization_flags, has_candidate_flags
from mpsviz.cli.inputs import add_declared_flags, input_paths, read_site_to_rank
from mpsviz.cli.method_flags import add_method_flags, method_settings
from mpsviz.serving import project_folder
from mpsviz.serving.limits import LIMITS
from mpsviz.serving.memory import collect_seldom, lasting_objects, restart_with_system_allocator

ServerOptions: TypeAlias = dict[str, Any]  # Keywords for `panel.serve`.
PASSED_ON = "basic_auth", "cookie_secret", "prefix", "use_xheaders", "ssl_certfile", "ssl_keyfile"
CHECK_MILLISECONDS = 2000  # How often closed tabs are looked for.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _add_server_flags(parser)
    _add_panel_flags(parser)
    add_scheduler_flag(parser)
    parser.add_argument(
        "--workspace", metavar="FILE", help="Open a saved workspace, in place of other files."
    )
    add_candidate_flags(parser, required=False)
    add_declared_flags(parser)
    add_realization_flags(
        parser.add_argument_group("realizations", "With these, the app opens on the Validate page."),
        required=False,
    )
    add_method_flags(parser, mps.Selection)


def _add_server_flags(parser: argparse.ArgumentParser) -> None:
    server = parser.add_argument_group("server")
    server.add_argument(
        "--port", type=int, default=5006, help="The port to listen on; 0 picks a free one. Default: 5006."
    )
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
    server.add_argument(
        "--warm-up",
        choices=["first-page", "all"],
        help="What to compile before the first visitor. Default: all, unless the server is for this machine "
        "only.",
    )
    server.add_argument(
        "--projects",
        metavar="FOLDER",
        help=f"Save each project here as it changes; or '{project_folder.OFF}'. Default: your data "
        "folder if the server is for this machine only, and otherwise off.",
    )
    for limit in LIMITS:
        server.add_argument(
            f"--{limit.flag}", metavar="N", help=f"{limit.meaning} Default: {limit.default:g}."
        )


def _add_panel_flags(parser: argparse.ArgumentParser) -> None:
    passed = parser.add_argument_group("passed on to Panel")
    passed.add_argument(
        "--basic-auth",
        metavar="PASSWORD",
        help="Ask visitors for this password. It may also be a JSON file of user names and their passwords.",
    )
    passed.add_argument(
        "--cookie-secret",
        metavar="TEXT",
        help="A secret that signs the log-ins, so that they outlast a restart of the server.",
    )
    passed.add_argument("--prefix", metavar="PATH", help="Serve under this path, as behind a reverse proxy.")
    passed.add_argument(
        "--use-xheaders",
        action="store_true",
        default=None,
        help="Take visitors' addresses from the headers that a reverse proxy adds.",
    )
    passed.add_argument("--ssl-certfile", metavar="FILE", help="Serve HTTPS with this certificate.")
    passed.add_argument(
        "--ssl-keyfile", metavar="FILE", help="The certificate's private key, if that is in another file."
    )


def run(arguments: argparse.Namespace) -> int:
    settings = method_settings(arguments, mps.Selection)
    _set_limits(arguments)
    options = _server_options(arguments)
    is_local = arguments.address in ("127.0.0.1", "localhost")
    is_private = is_local and not options and not arguments.allow_websocket_origin
    if arguments.projects:
        os.environ[project_folder.VARIABLE] = arguments.projects
    elif is_private and project_folder.VARIABLE not in os.environ:
        os.environ[project_folder.VARIABLE] = str(project_folder.usual_folder())
    arguments.allow_websocket_origin = list(map(origin_from, arguments.allow_websocket_origin))
    first_page_only = arguments.warm_up == "first-page" if arguments.warm_up else is_private
    if arguments.is_whole_process and not first_page_only:
        restart_with_system_allocator()
    collect_seldom()
    workspace = _opening_workspace(arguments, settings)
    port = _free_port(arguments.address, arguments.port)
    with lasting_objects():
        workbench_page = mpsviz.workbench_page  # Panel is slow to import, so bad input was refused first.
    with connected(arguments.scheduler, lasting=True) as executor:

        def page() -> object:  # Each visitor gets settings of their own.
            method = None if arguments.workspace else mps.Selection(**settings)
            return workbench_page(method=method, executor=executor, workspace=workspace)

        mpsviz.warm_up(first_page_only=first_page_only, progress=terminal_progress("Preparing the methods"))
        _serve(page, arguments, port, options)
    return 0


def _opening_workspace(arguments: argparse.Namespace, settings: dict[str, object]) -> mps.Workspace:
    """Give what each visitor starts with. An empty workspace opens on the example."""
    method = mps.Selection(**settings)
    has_files = has_candidate_flags(arguments) or input_paths(arguments)
    if arguments.workspace and (settings or has_files):
        raise mps.InputError("--workspace brings its own data and settings. Leave out the other flags.")
    if arguments.workspace:
        return mps.read_workspace(arguments.workspace)
    return _workspace_from_files(arguments, method) if has_files else mps.Workspace()


def _workspace_from_files(arguments: argparse.Namespace, method: mps.Selection) -> mps.Workspace:
    """Read the files, and check them as the pages will, so that no visitor is the first to meet a fault."""
    site, images = read_site_to_rank(arguments)
    if site.points is not None:
        ranker = Ranker.of(Site.of(site.points, site.geometry), images, method.radii, method.epsilon)
        for message in ranker.warnings:
            warn(message)
    realizations = []
    if arguments.realizations:
        realizations = read_realizations(arguments, images[0], arguments.spacing)
        ValidatedData.of(ValidationSources(realizations, images[0]))
    workspace = mps.Workspace(
        site.points,
        tuple(images),
        site.geometry,
        tuple(realizations),
        inputs=site.inputs,
        files=tuple(Path(path).name for path in input_paths(arguments)),
        properties=tuple(read_properties(arguments)),
    )
    site.with_samples(None).on(checked_data(GivenData.of(workspace)).site.geometry).place(images[0])
    return workspace


def origin_from(text: str) -> str:
    """Give the host and the port as a browser sends them, from those or from a whole address."""
    try:
        parts = urlsplit(text.strip() if "://" in text else f"//{text.strip()}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = port = None
    if not host or ":" in host:
        raise mps.InputError(
            f"--allow-websocket-origin is {text!r}. Give a name and a port, as example.org:5006."
        )
    # A browser leaves out the port that its scheme implies.
    return host if port is None or (parts.scheme, port) == ("https", 443) else f"{host}:{port}"


def _set_limits(arguments: argparse.Namespace) -> None:
    for limit in LIMITS:
        stated = getattr(arguments, limit.flag.replace("-", "_"))
        if stated is not None:
            os.environ[limit.variable] = stated
        _ = limit.value  # A bad one is refused now, and not at the first visitor.


def _server_options(arguments: argparse.Namespace) -> ServerOptions:
    options = {name: getattr(arguments, name) for name in PASSED_ON if getattr(arguments, name) is not None}
    if "basic_auth" in options:
        if not options["basic_auth"].strip():
            raise mps.InputError("--basic-auth is empty. Give a password, or leave it out.")
        if options["basic_auth"].endswith(".json") and not Path(options["basic_auth"]).is_file():
            raise mps.InputError(f"There is no file {options['basic_auth']}. Check --basic-auth.")
        options.setdefault("cookie_secret", secrets.token_hex())
        options["login_template"] = str(Path(__file__).with_name("login.html"))
    if arguments.ssl_certfile or arguments.ssl_keyfile:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(
                arguments.ssl_certfile, arguments.ssl_keyfile
            )
        except (OSError, TypeError) as error:
            raise mps.InputError(f"Cannot use --ssl-certfile and --ssl-keyfile ({error}).") from None
    return options


def _serve(
    page: Callable[[], object], arguments: argparse.Namespace, port: int, options: ServerOptions
) -> None:
    import panel as pn

    if "basic_auth" in options and (prefix := options.get("prefix", "").strip("/")):
        from panel.auth import BasicLoginHandler

        # Panel would send visitors to /login, outside the prefix. It puts the prefix before each pattern.
        options |= {"login_endpoint": f"/{prefix}/login", "extra_patterns": [("/login", BasicLoginHandler)]}
    everywhere = arguments.address == "0.0.0.0"
    machine = socket.gethostname() if everywhere else arguments.address
    origins = [f"{name}:{port}" for name in {"localhost", "127.0.0.1", machine.lower()}]
    origins += arguments.allow_websocket_origin
    server: Any = pn.serve(  # Panel types it as a server or a thread.
        page,
        port=port,
        address=arguments.address,
        websocket_origin=origins,
        title="mpsviz",
        show=False,
        start=False,
        verbose=False,
        check_unused_sessions_milliseconds=CHECK_MILLISECONDS,
        **options,
    )
    host = "localhost" if everywhere or arguments.address == "127.0.0.1" else arguments.address
    scheme = "https" if arguments.ssl_certfile else "http"
    address = f"{scheme}://{host}:{port}{server.prefix}"
    print(f"mpsviz is at {address} (Ctrl-C stops it)", flush=True)
    server.start()
    if arguments.show:  # On a thread, since some browsers do not return until they are closed.
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    server.io_loop.start()


def _free_port(address: str, port: int) -> int:
    """Give the port to use. It is tried first, so that a busy one gets a plain message."""
    try:
        with socket.create_server((address, port)) as trial:
            return int(trial.getsockname()[1])
    except (OSError, OverflowError, TypeError) as error:
        raise mps.InputError(
            f"Cannot listen on {address}:{port} ({error}). Choose another --port or --address."
        ) from None
