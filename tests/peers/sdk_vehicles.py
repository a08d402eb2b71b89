"""Virtual vehicles of PyPI's vda5050-sdk, which speak VDA 5050 2.1, run by its own order executor.

Usage: python sdk_vehicles.py BROKER_URL SPEED VEHICLES_AS_JSON
"""

import asyncio
import json
import sys

from vda5050 import VehicleClient, VehicleConfig
from vda5050.client.agv import OrderExecutor

EDGE_METRES = 4.0  # it jumps from node to node, after one fixed delay


async def keep_battery(client, speed, vehicle):
    """The library switches `charging`, and leaves the charge itself to the vehicle's own program."""
    publisher, charge = client.publisher, vehicle["charge"]
    while True:
        publisher.set_battery(publisher.battery.model_copy(update={"battery_charge": charge}))
        await client.publish_state()
        while not publisher.battery.charging or charge >= 100:  # noqa: ASYNC110 - it offers no event
            await asyncio.sleep(0.02)
        await asyncio.sleep(vehicle["charge_hours"] * 36 / speed)
        charge = min(charge + 1, 100)


async def drive(broker, speed, vehicle):
    config = VehicleConfig(
        manufacturer=vehicle["manufacturer"],
        serial_number=vehicle["serial"],
        broker_url=broker,
        state_interval=1,
    )
    async with VehicleClient(config) as client:
        client.publisher.init_position(
            x=vehicle["x"], y=vehicle["y"], theta=0.0, map_id=vehicle["map"], last_node_id=vehicle["node"]
        )

        @client.on_order
        async def execute(order):
            delay = EDGE_METRES / vehicle["speed"] / speed
            await OrderExecutor(client.publisher, node_delay=delay, action_delay=delay).run(order)

        await keep_battery(client, speed, vehicle)


async def main(broker, speed, vehicles):
    await asyncio.gather(*(drive(broker, float(speed), vehicle) for vehicle in json.loads(vehicles)))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
