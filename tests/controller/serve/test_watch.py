import asyncio
from types import SimpleNamespace

from controller.runtime.local_socket.client import SOCKET_NAME
from controller.serve import watch


async def test_a_crowd_of_browsers_costs_the_controller_one_request(tmp_path, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 100.0)
    monkeypatch.setattr(watch, "time", clock)
    requests = []

    async def controller(reader, writer):
        requests.append(await reader.readline())
        writer.write(b'{"status": {"running": true, "ages": {"cycle_s": 0.2}, "cycles": {"period_s": 1}}}\n')
        writer.close()

    async with await asyncio.start_unix_server(controller, tmp_path / SOCKET_NAME):
        watcher = watch.Watch(tmp_path)
        sights = await asyncio.gather(*(watcher.look() for _ in range(500)))
        assert {sight.state for sight in sights} == {"live"} and len(requests) == 1
        clock.monotonic = lambda: 101.0
        await watcher.look()
        assert len(requests) == 2
