"""Every request here goes to a server that the test has started on loopback."""

import asyncio
import socket
import time

import aiohttp
import pytest

from nirs_bci_console.data_folder import REPORTS
from nirs_bci_console.server.access import Access, read_token
from nirs_bci_console.server.page_connections import Controls, PageConnections, Snapshot
from nirs_bci_console.server.web_server import Server
from nirs_bci_core.errors import NirsBciError

TOKEN = "a-token-of-the-test"


@pytest.fixture
def serve(folder):
    servers = []

    def start(token="", port=0, heartbeat_timeout=60.0):
        heard = []
        controls = Controls(
            stop=lambda source: heard.append(("estop", source)),
            clear_stop=lambda: heard.append("cleared"),
            set_switch=lambda pressed: heard.append(("switch", pressed)),
            **dict.fromkeys(("acknowledge", "ask", "set_learning")),
            set_hold=lambda held: heard.append(("hold", held)),
            request=lambda _, request, deadline: heard.append(
                request["action"] if time.monotonic() < deadline else ("late", request["action"])
            ),
        )
        pages = PageConnections(controls, heartbeat_timeout)
        pages.snapshot = Snapshot({"now": 0}, {"setup": {"is": "lasting"}})
        servers.append(Server("127.0.0.1", port, token, pages, folder))
        servers[-1].heard, servers[-1].pages = heard, pages
        return servers[-1]

    yield start
    for server in servers:
        server.close()


def talk(conversation):
    async def in_session():
        async with aiohttp.ClientSession(cookie_jar=aiohttp.CookieJar(unsafe=True)) as session:
            return await asyncio.wait_for(conversation(session), 60)

    return asyncio.run(in_session())


def get(url, **headers):
    async def fetch(session):
        async with session.get(url, headers=headers) as response:
            return response

    return talk(fetch)


async def until(condition):
    while not condition():
        await asyncio.sleep(0.005)


def test_the_page_is_served_and_may_not_be_framed(serve):
    response = get(serve().url)
    assert (response.status, response.content_type) == (200, "text/html")
    assert "frame-ancestors 'none'" in response.headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9999"}, 200),
        ({"Host": "[::1]:9999"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Host": "other.example", "Origin": "http://other.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_only_our_own_host_and_origin_are_answered(serve, headers, status):
    assert get(serve().url, **headers).status == status


def test_a_foreign_page_gets_no_socket(serve):
    server = serve()
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        talk(
            lambda session: session.ws_connect(f"{server.url}socket", origin="http://other.example")
        )


def test_with_a_token_nothing_is_served_until_it_is_shown(serve):
    server = serve(TOKEN)
    for path in ("", "main.js", "socket", "?token=wrong", "?token=é"):
        assert get(server.address + path).status == 403

    async def enter(session):
        async with session.get(server.url), session.ws_connect(f"{server.address}socket") as page:
            return await page.receive_json()

    assert talk(enter)["page"] == 1


@pytest.mark.parametrize("host", ["0.0.0.0", ""])
def test_leaving_loopback_needs_a_token(host):
    with pytest.raises(NirsBciError, match="token_file"):
        Access(host, "")


def test_a_token_file_is_made_private_kept_and_never_quoted(tmp_path):
    path = tmp_path / "secrets" / "token"
    assert read_token(path) == read_token(path) != read_token(tmp_path / "other")
    assert path.stat().st_mode & 0o777 == 0o600
    for encoding in ("utf-8-sig", "utf-16"):
        path.write_text(f"{TOKEN}\r\n", encoding)
        assert read_token(path) == TOKEN
    path.write_text("hunter2")
    with pytest.raises(NirsBciError, match="at least 16") as refusal:
        read_token(path)
    assert "hunter2" not in str(refusal.value)


def test_on_a_network_an_address_is_our_host_but_a_foreign_name_is_not():
    access = Access("0.0.0.0", TOKEN)
    assert not access.refusal("192.0.2.1:8765", "http://192.0.2.1:8765")
    assert access.refusal("other.example:8765", None)


def test_a_busy_port_is_named(serve):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        with pytest.raises(NirsBciError, match=f"port {port} is in use"):
            serve(port=port)


def test_a_report_is_served_without_rights_and_no_other_file_is(serve, folder):
    folder.new_paths([REPORTS], "mine")[0].write_text("<!doctype html>")
    (folder.root / "private.html").touch()
    server = serve()
    assert "sandbox" in get(f"{server.url}reports/mine.html").headers["Content-Security-Policy"]
    for path in ("reports/..%2Fprivate.html", "reports/none.html", "..%2Fserver.py"):
        assert get(server.url + path).status == 404


def test_stop_goes_out_though_the_node_does_nothing_and_bad_requests_do_no_harm(serve):
    server = serve()

    async def press(session):
        async with session.ws_connect(f"{server.url}socket") as page:
            for text in ("{", "[]", "null", "{}", '{"action":"clear_stop"}', '{"action":"stop"}'):
                await page.send_str(text)
            await until(lambda: "stop" in server.heard)

    talk(press)
    assert server.heard == ["cleared", "clear_stop", ("estop", "the operator's page"), "stop"]


def test_a_hold_is_repeated_with_each_heartbeat_and_ends_with_the_connection(serve):
    server = serve()

    async def hold(session):
        async with session.ws_connect(f"{server.url}socket") as page:
            for held in (False, True, True):
                await page.receive_json()
                await page.send_json({"action": "heartbeat", "held": held})
        await until(lambda: len(server.heard) == 3)

    talk(hold)
    assert server.heard == [("hold", True), ("hold", True), ("hold", False)]
    assert not server.pages.is_alive(1)


def test_a_page_that_does_not_answer_gets_no_backlog_and_counts_as_lost(serve):
    server = serve(heartbeat_timeout=0.4)

    async def dawdle(session):
        async with session.ws_connect(f"{server.url}socket") as page:
            first = await page.receive_json()
            await until(lambda: not server.pages.is_alive(1))
            lasting = server.pages.snapshot.lasting
            server.pages.snapshot = Snapshot({"now": 9}, lasting, made_at=time.monotonic() - 5)
            await page.send_json({"action": "heartbeat"})
            return first, await page.receive_json()

    first, second = talk(dawdle)
    assert (first["now"], second["now"]) == (0, 9)
    assert ("setup" in first, "setup" in second) == (True, False)
    assert second["age"] >= 5


def test_what_starts_or_clears_is_refused_when_late_and_what_ends_is_not(serve):
    server = serve(heartbeat_timeout=0.3)

    async def stall(session):
        async with session.ws_connect(f"{server.url}socket") as page:
            await page.receive_json()
            await asyncio.sleep(0.35)
            await page.send_json({"action": "heartbeat", "held": True})
            for action in ("enable", "clear_stop", "resume_run", "disable", "stop"):
                await page.send_json({"action": action})
            await until(lambda: "stop" in server.heard)

    talk(stall)
    late = [("late", action) for action in ("enable", "clear_stop", "resume_run")]
    assert server.heard == [*late, "disable", ("estop", "the operator's page"), "stop"]


def test_a_late_press_of_the_switch_is_dropped_and_a_closed_page_lets_go(serve):
    server = serve()

    async def press(session):
        async with session.ws_connect(f"{server.url}socket") as page:
            await page.receive_json()
            await asyncio.sleep(1.05)
            await page.send_json({"action": "switch", "pressed": True})
            await page.send_json({"action": "dismiss"})
            for _ in range(2):
                await page.send_json({"action": "heartbeat"})
                await page.receive_json()
            await page.send_json({"action": "heartbeat"})
            await page.send_json({"action": "switch", "pressed": True})
        await until(lambda: ("switch", False) in server.heard)

    talk(press)
    assert server.heard == ["dismiss", ("switch", True), ("switch", False)]


def test_a_display_counts_only_while_it_keeps_up(serve):
    server = serve(heartbeat_timeout=0.5)
    displays = server.pages.displays

    async def lag(session):
        async with session.ws_connect(f"{server.url}socket") as page:
            await page.receive_json()
            await asyncio.sleep(0.55)
            await page.send_json({"action": "heartbeat", "display": "screen", "voice": 3})
            await page.receive_json()
            assert (displays.kind, displays.loudspeaker) == ("", None)
            while not displays.kind:
                await page.send_json({"action": "heartbeat", "display": "screen", "voice": 3})
                await page.receive_json()
            await until(lambda: not displays.kind)

    talk(lag)


def test_a_page_cannot_clear_a_stop_that_it_has_not_been_shown(serve):
    server = serve()

    async def cross(session):
        connect = session.ws_connect
        async with connect(f"{server.url}socket") as one, connect(f"{server.url}socket") as other:
            await other.receive_json()
            await one.send_json({"action": "stop"})
            await until(lambda: "stop" in server.heard)
            await other.send_json({"action": "clear_stop"})
            await other.send_json({"action": "heartbeat"})
            await other.receive_json()
            await other.send_json({"action": "heartbeat"})
            await other.send_json({"action": "clear_stop"})
            await until(lambda: "clear_stop" in server.heard)

    talk(cross)
    assert server.heard[2:] == [("late", "clear_stop"), "cleared", "clear_stop"]
