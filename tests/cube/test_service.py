"""The example service, on a port of its own on the loopback address."""

import json
import runpy
import threading
from http.client import HTTPConnection
from pathlib import Path

import pytest

import fastrisk as fr

EXAMPLE = Path(__file__).parents[2] / "examples" / "risk_service.py"


@pytest.fixture
def ask():
    live = fr.LiveBook(fr.sample.book(), fr.sample.market(), by=["book"])
    with runpy.run_path(str(EXAMPLE))["server"](live, 0) as server:
        (thread := threading.Thread(target=server.serve_forever, args=[0.01])).start()

        def request(method, path, body=None):
            connection = HTTPConnection(*server.server_address)
            connection.request(method, path, body and json.dumps(body))
            with connection.getresponse() as response:
                return response.status, json.load(response)

        yield request
        server.shutdown()
        thread.join()


def test_the_service_books_ticks_and_refuses(ask):
    trade = [{"id": "T1", "type": "cash", "currency": "EUR", "quantity": 1e6, "book": "new"}]
    before = ask("GET", "/risk")[1]
    assert before["var"] == pytest.approx(fr.measure(fr.sample.book(), fr.sample.market()).var)
    change = ask("POST", "/what-if", trade)[1]["var_change"]
    assert ask("POST", "/trades", trade) == (200, {"added": ["T1"]})
    assert ask("GET", "/risk")[1]["var"] == pytest.approx(before["var"] + change)
    ask("POST", "/ticks", {"fx:EURUSD": 1.25})
    assert ask("GET", "/risk?book=new")[1]["value"] == pytest.approx(1.25e6)
    assert ask("POST", "/trades", trade)[0] == ask("GET", "/risk?book=old")[0] == 400
    assert ask("DELETE", "/trades/T1")[0] == 200
    assert ask("GET", "/risk?book=new")[1]["var"] == 0
    assert ask("GET", "/nothing")[0] == 404
