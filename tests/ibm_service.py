"""A stand-in for IBM Quantum on loopback: login, devices and jobs, which run on Aer."""

import base64
import json
import math
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlparse

from ibm_quantum_schemas.common import CompressedTensorModel
from ibm_quantum_schemas.executor.version_2_0 import QuantumProgramResultModel
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import run_quantum_program
from qiskit_ibm_runtime.options_models.simulator import SimulatorOptions
from qiskit_ibm_runtime.quantum_program.converters import converters_2_0
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

TOKEN = "a-made-up-key-for-the-loopback-service"
CRN = "crn:v1:bluemix:public:quantum-computing:us-east:a/0123:4567::"
PAID_CRN = "crn:v1:bluemix:public:quantum-computing:us-east:a/0123:8910::"
# CRN: (name, plan, pricing).
INSTANCES = {PAID_CRN: ("lab", "pay-as-you-go", "paygo"), CRN: ("test", "open", "free")}
# Name: (the snapshot that describes it, its queue).
DEVICES = {
    "ibm_manila": ("manila", 9),
    "ibm_jakarta": ("jakarta", 2),
    "ibm_frac": ("fractional", 99),
}
PAGE = 2


def _snapshot(device, part):
    folder = DEVICES[device][0]
    backends = Path(fake_provider.__file__).parent / "backends"
    content = json.loads((backends / folder / f"{part}_{folder}.json").read_text())
    return content | {"backend_name": device}


def _login():
    claims = {"iat": int(time.time()), "exp": int(time.time()) + 3600}
    parts = [base64.urlsafe_b64encode(json.dumps(each).encode()).decode() for each in ({}, claims)]
    return {"access_token": ".".join([*parts, "none"]), "expires_in": 3600}


def _result(job):
    converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS["v2.0"]
    program, _ = converter.decoder(converter.model.model_validate(job["params"]))
    for item in program.items:
        if hasattr(item, "samplex"):
            item.samplex.finalize()
    options = SimulatorOptions(seed_simulator=10**7 * int(job["id"][3:]), angle_decimals=14)
    items = [
        {
            "results": {name: CompressedTensorModel.from_numpy(item[name]) for name in item},
            "metadata": {},
        }
        for item in run_quantum_program(AerSimulator(), program, options)
    ]
    return QuantumProgramResultModel(
        data=items,
        metadata={"chunk_timing": []},
        passthrough_data=converters_2_0.passthrough_data_to_2_0(program.passthrough_data),
        semantic_role=program._semantic_role,
    ).model_dump(mode="json")


class Service(ThreadingHTTPServer):
    """`faults` maps "METHOD /path", or an instance's CRN, to the fates of its next requests.

    A fate is a status, "drop", "html", "empty", "hang", or a function that may return one.
    `after_accepting` holds the fate of each next job's reply. New jobs start in `first_status`,
    and are listed `lag` seconds later by the `clock`. A listing counts them at once.
    `offers` has the devices of each instance. A job's "used" is its bill, in seconds.
    """

    def __init__(self, clock=time.time):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.jobs, self.faults, self.after_accepting = {}, {}, []
        self.first_status, self.requests = "Completed", []
        self.clock, self.lag, self.jobs_a_minute = clock, 0, math.inf
        self.offers, self.closing = {CRN: list(DEVICES)}, threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def environment(self):
        url = f"http://127.0.0.1:{self.server_port}"
        hosts = dict.fromkeys(("IAM_URL", "GLOBAL_SEARCH_URL", "GLOBAL_CATALOG_URL"), url)
        # The client rewrites every address but an "experimental" one.
        account = {"TOKEN": TOKEN, "URL": f"{url}/experimental", "INSTANCE": CRN}
        account["CHANNEL"] = "ibm_quantum_platform"
        quiet = {
            "no_proxy": "*",
            "USAGE_DATA_OPT_OUT": "True",
        }  # Else each request reads the stack.
        return hosts | {f"QISKIT_IBM_{k}": v for k, v in account.items()} | quiet

    def handle_error(self, request, client_address):
        """A killed client is no error of the service."""

    def set_all(self, status):
        for job in self.jobs.values():
            job["status"] = status

    def _described(self, job):
        state = {"status": job["status"]}
        if job["status"] == "Failed":
            state |= {"reason": "The fridge is warm.", "reason_code": 1}
        if job["status"] == "Capped":
            state = {"status": "Cancelled", "reason": "Ran too long.", "reason_code": 1305}
        shown = {name: job.get(name) for name in ("id", "backend", "tags", "status", "cost")}
        return shown | {"state": state, "program": {"id": job["program_id"]}}

    def _accept(self, body, instance):
        now = self.clock()
        if sum(job["time"] > now - 60 for job in self.jobs.values()) >= self.jobs_a_minute:
            return 429, {}
        job = json.loads(body) | {"id": f"job{len(self.jobs) + 1}", "status": self.first_status}
        self.jobs[job["id"]] = job | {"instance": instance, "time": now, "listed": now + self.lag}
        fate = self.after_accepting.pop(0) if self.after_accepting else None
        status = fate() if callable(fate) else fate
        return status or 200, {"id": job["id"], "backend": job["backend"]}

    def _listing(self, query, jobs):
        tagged = [job for job in jobs.values() if set(query["tags"]) <= set(job["tags"])]
        shown = [job for job in tagged if job["listed"] <= self.clock()]
        start = int(query.get("offset", [0])[0])
        return {"count": len(tagged), "jobs": [*map(self._described, shown[start : start + PAGE])]}

    def answer(self, method, path, query, body, instance):
        self.requests.append(f"{method} {path}")
        if fates := self.faults.get(f"{method} {path}") or self.faults.get(instance):
            fate = fates.pop(0)
            if status := fate() if callable(fate) else fate:
                return status, {"errors": [{"message": f"No, {TOKEN}"}]}
        jobs = {
            job_id: job
            for job_id, job in self.jobs.items()
            if job["instance"] == instance and job["status"] != "Vanished"
        }
        match path.strip("/").split("/"):
            case ["identity", "token"]:
                return (200, _login()) if TOKEN in body.decode() else (400, {"errorCode": "BX"})
            case ["v3", "resources", "search"]:
                items = [
                    {"crn": crn, "name": name, "service_plan_unique_id": f"plans-{name}"}
                    | {"tags": [], "doc": {"extensions": {"quantum": 1}}}
                    for crn, (name, *_) in INSTANCES.items()
                    if crn in self.offers
                ]
                return 200, {"items": items}
            case [entry] if entry.startswith("plans-"):
                _, plan, pricing = next(each for each in INSTANCES.values() if each[0] == entry[6:])
                metadata = {"pricing": {"type": pricing}}
                return 200, {"overview_ui": {"en": {"display_name": plan}}, "metadata": metadata}
            case ["instances", "usage"]:
                return 200, {"usage_limit_seconds": 600}
            case ["backends"]:
                listed = [
                    {"name": name, "status": {"name": "online"}, "queue_length": queue}
                    | {"qubits": _snapshot(name, "conf")["n_qubits"]}
                    for name, (_, queue) in DEVICES.items()
                    if name in self.offers[instance]
                ]
                return 200, {"devices": listed}
            case ["backends", _, "status"]:
                return 200, {"state": True, "status": "active", "length_queue": 1}
            case ["backends", name, part]:
                return 200, _snapshot(name, "conf" if part == "configuration" else "props")
            case ["jobs"]:
                if method == "POST":
                    return self._accept(body, instance)
                return 200, self._listing(query, jobs)
            case ["jobs", job_id, "metrics"] if job_id in jobs:
                used = jobs[job_id].get("used", 0)
                return 200, {"usage": {"status": "complete", "qpu_charge_time_seconds": used}}
            case ["jobs", job_id] if job_id in jobs:
                return 200, self._described(self.jobs[job_id])
            case ["jobs", job_id, "results"] if job_id in jobs:
                job = self.jobs[job_id]
                return 200, _result(job) if job["status"] == "Completed" else "The fridge is warm."
            case ["jobs", job_id, "cancel"] if job_id in jobs:
                if jobs[job_id]["status"] not in ("Queued", "Running"):
                    return 409, {}
                self.jobs[job_id]["status"] = "Cancelled"
                return 200, {}
        return 404, {"errors": [{"message": "Not found"}]}


class _Handler(BaseHTTPRequestHandler):
    def _serve(self):
        url = urlparse(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        path = url.path.removeprefix("/experimental")
        status, content = self.server.answer(
            self.command, path, parse_qs(url.query), body, self.headers.get("Service-CRN")
        )
        if status == "hang":
            self.server.closing.wait(60)
        if status in ("drop", "hang"):
            return
        data = b"" if status == 204 else json.dumps(content).encode()
        if status == "html":
            status, data = 200, b"<html><body>Sign in to this network.</body></html>"
        if status == "empty":
            status, data = 200, b"{}"
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_GET = do_POST = _serve

    def log_message(self, *_):
        """Keep the tests' standard error for qcwalk's own words."""
