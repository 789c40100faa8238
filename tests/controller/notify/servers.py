"""A webhook and a mail server on loopback, which keep what they are sent."""

import email
import email.policy
import json
import socketserver
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler

SECRET = "s3cr3t-t0ken"


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.status is None:
            return  # it hangs up, like a proxy whose uplink is down
        if self.server.status == 200:
            self.server.received.append((message["title"], message["message"]))
        self.send_response(self.server.status)
        self.end_headers()
        self.wfile.write(self.path.encode())

    def log_message(self, *arguments):
        pass


class _Mail(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                text = b"".join(iter(self.rfile.readline, b".\r\n"))
                mail = email.message_from_bytes(text, policy=email.policy.default)
                self.server.received.append((mail["Subject"], mail.get_body().get_content()))
            self.wfile.write(b"221 bye\r\n" if line.upper().startswith(b"QUIT") else b"250 ok\r\n")


@contextmanager
def _serving(handler, url):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.url, server.received, server.status = url.format(server.server_address[1]), [], 200
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def webhook():
    return _serving(_Hook, f"json://127.0.0.1:{{}}/{SECRET}")


def mail_server():
    return _serving(_Mail, f"mailto://127.0.0.1:{{}}?from=box@example.invalid&to={SECRET}@example.invalid")
