"""Types each example's lines again, and times each request from its sending to its answer."""

import json
import re
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

Message = dict[str, Any]

TARGET_MS = 50
REQUESTS: dict[str, Message] = {
    "completion": {},
    "signatureHelp": {},
    "hover": {},
    "definition": {},
    "references": {"context": {"includeDeclaration": True}},
    "rename": {"newName": "another"},
    "documentSymbol": {},
    "formatting": {},
}


class Server:
    def __init__(self, program: str, folder: Path) -> None:
        self.process = subprocess.Popen(
            [program, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self.count = 0
        self.request("initialize", {"rootUri": folder.as_uri(), "capabilities": {}})

    def send(self, message: Message) -> None:
        assert self.process.stdin
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()

    def wait_for(self, is_wanted: Callable[[Message], bool]) -> None:
        assert self.process.stdout
        while True:
            length = int(self.process.stdout.readline().split(b":")[1])
            if is_wanted(json.loads(self.process.stdout.read(length + 2))):
                return

    def request(self, method: str, params: Message) -> None:
        self.count += 1
        self.send({"id": self.count, "method": method, "params": params})
        self.wait_for(lambda message: message.get("id") == self.count)

    def edit(self, method: str, patch: Path, text: str) -> None:
        self.count += 1
        named = {"uri": patch.as_uri(), "version": self.count, "languageId": "velour", "text": text}
        params = {"textDocument": named, "contentChanges": [{"text": text}]}
        self.send({"method": f"textDocument/{method}", "params": params})

    def check(self, method: str, patch: Path, text: str) -> None:
        self.edit(method, patch, text)
        self.wait_for(lambda message: message.get("params", {}).get("version") == self.count)


def main(program: str, folder: Path) -> None:
    server = Server(program, folder)
    times: dict[str, list[tuple[float, str]]] = defaultdict(list)

    def timed(name: str, patch: Path, work: Callable[..., None], *arguments: object) -> None:
        start = time.perf_counter()
        work(*arguments)
        times[name].append((1e3 * (time.perf_counter() - start), patch.name))

    for patch in sorted(folder.glob("*.vel")):
        text = patch.read_text()
        timed("errors, on opening", patch, server.check, "didOpen", patch, text)
        lines = text.split("\n")
        for number, line in enumerate(lines):
            words = list(re.finditer(r"[a-z_]\w*\(?", line.split("#")[0]))
            for word in words[len(words) // 2 :][:1]:
                cut = "\n".join([*lines[:number], line[: word.end()], *lines[number + 1 :]])
                position = {"line": number, "character": word.end()}
                place = {"textDocument": {"uri": patch.as_uri()}, "position": position}
                for state, typed in (("unfinished", cut), ("whole", text)):
                    timed(f"errors, {state}", patch, server.check, "didChange", patch, typed)
                    for method, more in REQUESTS.items():
                        # Each is asked while the text that has just come is being compiled.
                        server.edit("didChange", patch, typed + "\n" * (server.count % 3))
                        timed(method, patch, server.request, f"textDocument/{method}", place | more)
                    server.check("didChange", patch, typed)
        closed = {"textDocument": {"uri": patch.as_uri()}}
        server.send({"method": "textDocument/didClose", "params": closed})
    server.request("shutdown", {})
    server.send({"method": "exit"})
    server.process.wait()

    print(f"{'ms':20}{'count':>6}{'median':>8}{'99%':>8}{'slowest':>9}  over {TARGET_MS} ms")
    for name, samples in times.items():
        ms = sorted(sample[0] for sample in samples)
        late = ", ".join(sorted({patch for taken, patch in samples if taken > TARGET_MS}))
        figures = f"{statistics.median(ms):8.1f}{ms[len(ms) * 99 // 100]:8.1f}{ms[-1]:9.1f}"
        print(f"{name:20}{len(ms):6}{figures}  {late}")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]).resolve())
