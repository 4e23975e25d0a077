"""A server in a process of its own, and a browser that can reach nothing else."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from bt_grasp.serving.client import Client

TOKEN = "the-token"
HOSTILE = "</script><img src=x onerror=document.title='owned'>"
TREES = {
    "wait": '<Sleep msec="600000"/>',
    "greet": '<Say text="hello" value="{who}"/>',
    "choose": '<Sequence><AskToChoose question="{question}" options="tea;coffee" timeout="600" choice="{choice}"/>'
    '<Say text="chosen:" value="{choice}"/></Sequence>',
    "script": '<Script code="{code}"/>',
}


def write_trees(folder):
    folder.mkdir()
    for name, body in TREES.items():
        text = f'<root BTCPP_format="4"><BehaviorTree ID="{name}">{body}</BehaviorTree></root>'
        (folder / f"{name}.xml").write_text(text)
    return folder


def until(holds, seconds=240):
    end = time.monotonic() + seconds
    while not (value := holds()):
        assert time.monotonic() < end, "it never came to pass"
        time.sleep(0.03)
    return value


class Server:
    def __init__(self, process, folder):
        line = process.stdout.readline()
        while line and not line.endswith("}\n"):
            line += process.stdout.readline() or pytest.fail(line)
        assert line, (folder / "errors.txt").read_text()
        self.process, self.folder, self.printed = process, folder, json.loads(line)
        self.url, self.token = self.printed["url"], self.printed["token"] or TOKEN
        self.page = f"{self.url}/?token={self.token}"
        self.client = Client(self.page)
        self.get, self.post = self.client.get, self.client.post

    def connect(self):
        return HTTPConnection(urlsplit(self.url).netloc, timeout=60)

    def ask(self, method, path, body=None, **headers):
        """The status and the body. A header that is None is left out."""
        headers = {"authorization": f"Bearer {self.token}"} | {k.replace("_", "-"): v for k, v in headers.items()}
        with closing(self.connect()) as connection:
            text = body if body is None or isinstance(body, bytes) else json.dumps(body)
            connection.request(method, path, text, {key: value for key, value in headers.items() if value is not None})
            response = connection.getresponse()
            is_json = response.getheader("content-type") == "application/json"
            return response.status, json.load(response) if is_json else response.read()

    def refusal(self, *request, **headers):
        status, body = self.ask(*request, **headers)
        return status, body["error"]["code"]

    def order(self, tree, **inputs):
        return self.post("/runs", {"tree": tree, "inputs": inputs})["id"]

    def when(self, run, key, value=None):
        """The run, once it has something, or that value, under the key."""
        return until(lambda: (now := self.get(f"/runs/{run}"))[key] and value in (None, now[key]) and now)

    def result(self, run):
        return self.when(run, "result")["result"]


@contextmanager
def served(folder, *arguments, token=TOKEN):
    command = [sys.executable, "-m", "bt_grasp", "serve", "--port", "0", "--json", *map(str, arguments)]
    with (folder / "errors.txt").open("w") as errors:
        environment = os.environ | {"BT_GRASP_TOKEN": token}
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": errors}
        with subprocess.Popen(command, cwd=folder, env=environment, text=True, **streams) as process:
            try:
                yield Server(process, folder)
                process.terminate()
                process.wait(60)
            finally:
                process.kill()
    assert "Traceback" not in (folder / "errors.txt").read_text()


@contextmanager
def browsing(address):
    """A page in Chromium. An error in a script, a breach of the page's policy or a request elsewhere fails the test."""
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        assert not os.environ.get("CI"), "CI must have Chromium"
        pytest.skip("needs Chromium")
    flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    own, troubles = address.partition("/?")[0], []
    with sync_playwright() as driver, closing(driver.chromium.launch(executable_path=program, args=flags)) as browser:
        context = browser.new_context(viewport={"width": 1000, "height": 1000})
        context.set_default_timeout(120_000)
        context.on("weberror", lambda error: troubles.append(error.error))
        context.on("console", lambda line: "Content Security Policy" in line.text and troubles.append(line.text))
        context.on("request", lambda request: request.url.startswith(own) or troubles.append(request.url))
        (page := context.new_page()).goto(address)
        yield page
    assert not troubles


def drawn(page):
    """The 3-D view's traces by name, each with the middle of its points."""
    return page.evaluate("""Object.fromEntries((document.getElementById("view").data || []).map((trace) =>
        [trace.uid, [trace.x, trace.y, trace.z].map((all) => all.reduce((sum, one) => sum + one) / all.length)]))""")
