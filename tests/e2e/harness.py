"""Runs the real binaries on loopback."""
import gzip
import json
import os
import pathlib
import signal
import subprocess
import sys
import time
import urllib.request

import grpc

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = pathlib.Path(os.environ.get("TRUESEED_BUILD", ROOT / "build"))
BIN = BUILD / "bin"
PACKAGE = ROOT / "client/python"
sys.path[:0] = [str(PACKAGE), str(BUILD / "python")]

from trueseed.v1 import service_pb2_grpc  # noqa: E402

CLEAN_ENV = {name: value for name, value in os.environ.items() if not name.startswith("TRUESEED_")}
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return result


class Cli:
    """The `trueseed` command with one token. A command is a string of words, and then any others."""

    def __init__(self, server, token):
        self.server = server
        self.token = token

    def env(self):
        return {**CLEAN_ENV, "TRUESEED_SERVER": self.server.address, "TRUESEED_TOKEN": self.token}

    def run(self, command, *more, **options):
        words = [BIN / "trueseed", *command.split(), *map(str, more)]
        return subprocess.run(words, env=self.env(), capture_output=True, encoding="utf-8", timeout=600,
                              **options)

    def text(self, command, *more, **options):
        done = self.run(command, *more, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def __call__(self, command, *more, **options):
        return json.loads(self.text(command, *more, "--json", **options))

    def error(self, command, *more, **options):
        done = self.run(command, *more, **options)
        assert done.returncode in (1, 2) and done.stdout == "", done
        return done.stderr


class Api:
    """The stub with one token: api.GetPlan(name="launch")."""

    def __init__(self, channel, token):
        self.stub = service_pb2_grpc.TrueseedServiceStub(channel)
        self.metadata = [("authorization", f"Bearer {token}")] if token is not None else []

    def __getattr__(self, method):
        def call(request=None, timeout=60, **fields):
            request = request_type(method)(**fields) if request is None else request
            return getattr(self.stub, method)(request, metadata=self.metadata, timeout=timeout)
        return call


def service():
    from trueseed.v1 import service_pb2
    return service_pb2.DESCRIPTOR.services_by_name["TrueseedService"]


def request_type(method):
    from google.protobuf import symbol_database
    return symbol_database.Default().GetSymbol(service().methods_by_name[method].input_type.full_name)


def refusal(call, *arguments, **fields):
    """The code, reason and message of a call that must fail."""
    try:
        result = call(*arguments, **fields)
        if isinstance(result, grpc.Call):
            list(result)
    except grpc.RpcError as error:
        return error.code().name, dict(error.trailing_metadata() or ()).get("trueseed-reason"), error.details()
    raise AssertionError("the call succeeded")


class Server:
    """A trueseed-server, which keeps its data and its port across restarts."""

    def __init__(self, folder, *flags, prefix=()):
        folder.mkdir(parents=True, exist_ok=True)
        self.data = folder / "data"
        self.log_file = folder / "server.log"
        self.flags = list(map(str, flags))
        self.prefix = list(prefix)
        self.address = "127.0.0.1:0"
        self.process = None

    def command(self):
        return [*self.prefix, BIN / "trueseed-server", "--data-dir", self.data, "--listen", self.address,
                "--metrics-listen", "127.0.0.1:0", *self.flags]

    def start(self, same_port=False):
        if not same_port:
            self.address = "127.0.0.1:0"
        with open(self.log_file, "w") as log:
            self.process = subprocess.Popen(self.command(), stderr=log, env=CLEAN_ENV)

        def ready():
            assert self.process.poll() is None, self.log_file.read_text()
            return next((entry for entry in self.log() if entry["event"] == "ready"), None)
        entry = wait_until(ready)
        self.address, self.metrics_address = entry["listen"], entry["metrics_listen"]
        self.http_address = entry.get("http_listen")
        self.channel = self.connect()
        return self

    def connect(self, *options):
        return grpc.insecure_channel(self.address, [("grpc.enable_http_proxy", 0),
                                                    ("grpc.use_local_subchannel_pool", 1), *options])

    def stop(self, how=signal.SIGTERM):
        self.channel.close()  # an idle Python client would leave the server's goodbye unanswered
        self.process.send_signal(how)
        try:
            return self.process.wait(timeout=30)
        finally:
            self.process.kill()

    def restart(self):
        assert self.stop() == 0
        return self.start()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        if self.process.poll() is None:
            assert self.stop() == 0, self.log_file.read_text()

    def log(self):
        return [json.loads(line) for line in self.log_file.read_text().split("\n")[:-1]]

    @property
    def token(self):
        return (self.data / "operator.token").read_text().strip()

    @property
    def cli(self):
        return Cli(self, self.token)

    @property
    def api(self):
        return Api(self.channel, self.token)

    def advertiser(self, name):
        """Adds an advertiser, and returns its token."""
        return self.api.CreateAdvertiser(name=name).token

    def open_round(self, name, caps, plan="p", **fields):
        invitations = [{"advertiser": advertiser, "cap": cap} for advertiser, cap in caps.items()]
        return self.api.OpenRound(name=name, plan=plan, invitations=invitations, **fields)

    def scrape(self):
        return DIRECT.open(f"http://{self.metrics_address}/metrics", timeout=30).read().decode()

    def metrics(self):
        rows = (line.rsplit(" ", 1) for line in self.scrape().splitlines() if not line.startswith("#"))
        return {name: float(value) for name, value in rows}

    def events(self, name):
        return [entry for entry in self.log() if entry["event"] == name]

    def status(self, field):
        return int(pathlib.Path(f"/proc/{self.process.pid}/status").read_text().split(f"{field}:")[1].split()[0])

    def peak_memory(self):
        return self.status("VmHWM") * 1024


def make_certificate(folder, name, days=90):
    """Writes a self-signed NAME.crt for 127.0.0.1, and NAME.key. With `days` of -1 it has expired."""
    def openssl(*words):
        subprocess.run(["openssl", *words], cwd=folder, check=True, capture_output=True)
    openssl("req", "-new", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", f"/CN={name}",
            "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", f"{name}.key", "-out", f"{name}.csr")
    openssl("x509", "-req", "-in", f"{name}.csr", "-key", f"{name}.key", "-copy_extensions", "copy",
            "-days", str(days), "-out", f"{name}.crt")
    (folder / f"{name}.csr").unlink()
    return folder / f"{name}.crt", folder / f"{name}.key"


def plan_upload(server, name, forge=lambda content: None, **header):
    """The messages that import a copy of the plan which round "closed" uses."""
    transcript = server.api.GetRoundTranscript(name="closed")
    spec = server.api.GetPlan(name=transcript.round.plan).spec
    forge(transcript.plan)
    content = transcript.plan.SerializeToString()
    header = {"name": name, "spec": spec, "graph_digest": server.api.GetGraph(name=spec.graph).digest, **header}
    return [{"header": header}, {"content": content}, {"end": {"content_bytes": len(content)}}]


def clean_edges(source, destination, undirected=False):
    """Writes a SNAP file as the simulator reads it: no comments and no repeats."""
    with gzip.open(source, "rt") as lines:
        edges = {tuple(line.split()[:2]) for line in lines if not line.startswith("#")}
    if undirected:
        edges |= {(v, u) for u, v in edges}
    destination.write_text("".join(f"{u} {v}\n" for u, v in sorted(edges)))
    return destination


def simulate(edge_file, competitions, **settings):
    """For each list of seed lists: (mean, standard error) of each advertiser, and then of the total."""
    lines = [" ".join(f"{owner} {node}" for owner, seeds in enumerate(competition) for node in seeds)
             for competition in competitions]
    words = [f"{name.replace('_', '-')}={value}" for name, value in settings.items()]
    output = subprocess.run([BIN / "trueseed-simulate", edge_file, *words], input="\n".join(lines), text=True,
                            stdout=subprocess.PIPE, check=True, timeout=3000).stdout
    numbers = [list(map(float, line.split())) for line in output.splitlines()]
    return [list(zip(row[::2], row[1::2])) for row in numbers]
