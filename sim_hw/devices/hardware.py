"""The whole simulated plant behind Modbus."""

import tempfile
from collections import defaultdict
from collections.abc import AsyncIterator, Collection
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from controller.site.model import Site
from controller.site.reader import changed
from controller.site.wiring import Wire, fits, parts_of, wiring
from drivers.link import Endpoint, SerialLine, TcpEndpoint
from sim_hw.devices.device import SimDevice
from sim_hw.devices.memory_link import MemoryServer
from sim_hw.devices.roles import ROLES
from sim_hw.devices.servers import Server
from sim_hw.plant.plant import Plant


class Hardware:
    def __init__(self, plant: Plant, wires: list[Wire], servers: list[Server]) -> None:
        self.plant = plant
        self.servers = {device.name: server for server in servers for device in server.devices}
        self.devices: dict[str, SimDevice] = {device.name: device for s in servers for device in s.devices}
        # Where a controller finds each device.
        self.wires = [
            wire._replace(endpoint=self.servers[wire.name].endpoint) if wire.name in self.servers else wire
            for wire in wires
        ]

    def tick(self) -> None:
        for device in self.devices.values():
            device.tick()

    @property
    def writes(self) -> int:
        return sum(device.writes.total() for device in self.devices.values())


@asynccontextmanager
async def simulated_hardware(
    plant: Plant, private: bool, real: Collection[str] = (), in_memory: bool = False
) -> AsyncIterator[Hardware]:
    """Serve every device but the `real` ones.

    `private` puts them on free loopback ports and scratch serial lines instead of the site's own addresses,
    so that a simulation can neither reach a real device nor collide with another one. `in_memory` also
    leaves out the sockets. RTU links stay, since what a late reply does there depends on the bytes.
    """
    wires = wiring(plant.site)
    sharing: dict[Endpoint, list[SimDevice]] = defaultdict(list)
    for wire in wires:
        if wire.name not in real:
            sharing[wire.endpoint].append(ROLES[wire.config.role](wire, plant))
    async with AsyncExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bessctl-")))
        servers: list[Server] = []
        for number, (endpoint, devices) in enumerate(sharing.items()):
            kind = Server
            if private and isinstance(endpoint, SerialLine):
                endpoint = SerialLine(str(scratch / f"line{number}"), endpoint.baud)  # a pty takes no parity
            elif private and in_memory and endpoint.framing == "tcp":
                kind, endpoint = MemoryServer, TcpEndpoint("memory.invalid", number + 1)
            elif private:
                endpoint = TcpEndpoint("127.0.0.1", 0, endpoint.framing)
            servers.append(kind(endpoint, devices))
            stack.push_async_callback(servers[-1].unplug)
            await servers[-1].plug_in()
        yield Hardware(plant, wires, servers)


def with_devices(site: Site) -> Site:
    """The site with a device for every part, for private simulations. Its own are kept if they fit."""
    devices = {name: device.model_dump(exclude_unset=True) for name, device in site.devices.items()}
    needs_meter = not devices or (site.grid is not None and site.grid.peak_load_kw is not None)
    for role, count in {**parts_of(site), "meter": int(needs_meter)}.items():
        listed = site.device_names(role)
        if len(listed) >= count if role == "meter" else fits(site, role, len(listed)):
            for name in listed if role in site.shared_tables else ():
                # A series or a study may have changed the whole park's rating.
                if given_kw := site.devices[name].rated_kw:
                    scale = site.ratings_kw[name] / given_kw
                    devices[name] |= {
                        "rated_kw": scale * given_kw,
                        "min_kw": scale * site.devices[name].min_kw,
                    }
            continue
        names = {
            "genset": [unit.name for unit in site.units],
            "inverter": [f"B{n + 1}" for n in range(count)],
        }
        devices = {name: device for name, device in devices.items() if device["role"] != role}
        for number, name in enumerate(names.get(role, [role] * count)):
            devices[name] = {"role": role, "address": f"{role}-{number}.invalid:502"}
    return changed(site, {"devices": devices})
