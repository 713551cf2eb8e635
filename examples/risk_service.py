"""A resident risk service: the sample book, kept live, as JSON over HTTP on this machine.

    python examples/risk_service.py 8000

    GET    /risk?book=options    VaR and ES of a node, or of the whole book
    POST   /trades               [{"id": "T1", "type": "cash", "currency": "EUR", "quantity": 1e6}]
    POST   /what-if              the same, without booking them
    POST   /ticks                {"fx:EURUSD": 1.36}
    DELETE /trades/T1

It has no authentication: put it behind a server that does before anyone else can reach it.
"""

import json
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import fastrisk as fr

MOST_BYTES = 10_000_000


def answer(live, method, path, node, body):
    """The reply to one request, or None. The live book does its own locking."""
    match method, path:
        case "GET", ["risk"]:
            risk = live.risk(0.99, where=node)
            return {"value": risk.value, "var": risk.var, "es": risk.es}
        case "POST", ["trades"]:
            return {"added": live.add(fr.Portfolio.from_frame(json.loads(body), base="USD"))}
        case "POST", ["what-if"]:
            impact = live.what_if(fr.Portfolio.from_frame(json.loads(body), base="USD"), where=node)
            return {"var_change": impact.var_change, "es_change": impact.es_change}
        case "POST", ["ticks"]:
            live.tick(json.loads(body))
            return {}
        case "DELETE", ["trades", name]:
            live.remove(unquote(name))
            return {}
    return None


def server(live, port):
    class Handler(BaseHTTPRequestHandler):
        def reply(self):
            url = urlsplit(self.path)
            try:
                if not 0 <= (size := int(self.headers.get("Content-Length", 0))) <= MOST_BYTES:
                    raise ValueError(f"a request may have {MOST_BYTES:,} bytes")
                path, node = url.path.split("/")[1:], parse_qs(url.query, keep_blank_values=True)
                result = answer(live, self.command, path, node, self.rfile.read(size))
                status, result = (404, {"error": "not found"}) if result is None else (200, result)
            except (fr.FastriskError, ValueError) as error:  # the book is as it was
                status, result = 400, {"error": str(error)}
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(result).encode())

        do_GET = do_POST = do_DELETE = reply

    return ThreadingHTTPServer(("127.0.0.1", port), Handler)


if __name__ == "__main__":
    book = fr.LiveBook(fr.sample.book(), fr.sample.market(), by=["book"])
    server(book, int(sys.argv[1]) if sys.argv[1:] else 8000).serve_forever()
