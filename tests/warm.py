"""Run `whenwhere` commands as forks of one process that has imported everything.

Importing takes a job some 4 s, and most jobs in the tests have less work than that. Each still gets
its own process, environment and command line, and dies with its caller. As a script, this file is
both the server and the `whenwhere` that the jobs' shells call, so it imports little at its top.
"""

import json
import os
import socket
import sys


class Server:
    """A server for the code that `environment` imports. It ends with this process at the latest."""

    def __init__(self, environment):
        import shlex
        import subprocess
        import tempfile
        from pathlib import Path

        self.folder = tempfile.TemporaryDirectory()
        address, self.startup = f"{self.folder.name}/socket", Path(self.folder.name, "startup.sh")
        self.client = [sys.executable, "-IS", __file__, "call", address]
        # For BASH_ENV. A function, because the workflow puts the real command first on the path,
        # which it must still do. Without WARM_RUN, whatever is not a job goes to that command.
        self.startup.write_text(
            "whenwhere() { if [[ $1 = --log || -v WARM_RUN ]] && type -P whenwhere > /dev/null; "
            f'then {shlex.join(self.client)} "$@"; else command whenwhere "$@"; fi; }}\n'
        )
        command = [sys.executable, "-P", __file__, "serve", address]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = subprocess.Popen(command, env=environment, **pipes)
        assert self.process.stdout.readline() == b"ready\n"

    def stop(self):
        self.process.terminate()
        self.process.communicate()
        self.folder.cleanup()


def serve(address):
    import gc
    import importlib
    import pkgutil
    import signal
    import socketserver
    import threading
    import traceback

    import whenwhere
    from whenwhere.cli import main

    def die_at_end_of(read):
        """In a process group of its own, so that a run takes its jobs with it."""
        os.setsid()
        threading.Thread(
            target=lambda: (read(1), os.killpg(os.getpid(), signal.SIGKILL)), daemon=True
        ).start()

    class Job(socketserver.StreamRequestHandler):
        def handle(self):
            _, streams, *_ = socket.recv_fds(self.request, 1, 2)
            for number, stream in enumerate(streams, 1):
                os.dup2(stream, number)
            folder, environment, arguments = json.loads(self.rfile.readline())
            die_at_end_of(self.request.recv)
            os.chdir(folder)
            os.environ.clear()
            os.environ.update(environment)
            status = 1
            try:
                main(arguments, "whenwhere")
            except SystemExit as end:
                status = end.code
            except Exception:
                traceback.print_exc()
            sys.stdout.flush()
            self.wfile.write(b"ok" if not status else b"failed")

    class Forking(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
        pass

    gc.disable()
    own = (module.name for module in pkgutil.walk_packages(whenwhere.__path__, "whenwhere."))
    # Libraries load these when they are first needed.
    later = ["torch._dynamo", "scipy.stats", "matplotlib.backends.backend_agg", "docutils.core"]
    for name in (*own, *later, "snakemake.cli", "snakemake.workflow", "snakemake.report"):
        if not name.endswith("__main__"):
            importlib.import_module(name)
    importlib.import_module("PIL.Image").init()
    importlib.import_module("snakemake.cli").get_argument_parser()  # This loads its plugins.
    # The tests' own servers need no pause between requests.
    importlib.import_module("whenwhere.downloads.providers.fdsn").PAUSE = 0
    gc.freeze()
    gc.enable()
    with Forking(address, Job) as server:
        die_at_end_of(lambda size: os.read(0, size))
        print("ready", flush=True)
        server.serve_forever()


def call(address, *arguments):
    with socket.socket(socket.AF_UNIX) as server:
        server.connect(address)
        socket.send_fds(server, [b"."], [sys.stdout.fileno(), sys.stderr.fileno()])
        request = [os.getcwd(), dict(os.environ), arguments]  # noqa: PTH109
        server.sendall(json.dumps(request).encode() + b"\n")
        # A job that was killed sends nothing.
        sys.exit(server.makefile("rb").read() != b"ok")


if __name__ == "__main__":
    {"serve": serve, "call": call}[sys.argv[1]](*sys.argv[2:])
