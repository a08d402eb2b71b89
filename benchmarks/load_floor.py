"""The floor under the load benchmark: a bare aiomqtt loop that validates each state and publishes a reply."""

import asyncio
import socket
import sys
import time

import aiomqtt

from adapters.files.plant_loader import load_plant
from adapters.vda5050.master import MasterCodec

REPLY = b"x" * 1000  # about the size of an order update


async def cpu_per_message(plant_path, port, seconds):
    plant_file = load_plant(plant_path)
    codec = MasterCodec(plant_file.plant, plant_file.vda5050)
    no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with aiomqtt.Client("127.0.0.1", port, socket_options=no_delay) as client:
        await client.subscribe("uagv/v2/+/+/state")
        count, cpu, end = 0, time.process_time(), time.monotonic() + seconds
        async for message in client.messages:
            codec.decode(message.topic.value, message.payload)
            await client.publish("floor/reply", REPLY)
            count += 1
            if time.monotonic() > end:
                break
        return (time.process_time() - cpu) / count


if __name__ == "__main__":
    print(asyncio.run(cpu_per_message(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))))
