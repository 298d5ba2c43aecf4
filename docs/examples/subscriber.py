"""Prints every alarm change once. Usage: python subscriber.py [HOST [PORT]]"""

import asyncio
import json
import sys

import aiomqtt


async def main(host: str = "127.0.0.1", port: str = "1883") -> None:
    seen = set()
    while True:
        try:
            # A lasting session makes the broker keep alarms while this program is away.
            client = aiomqtt.Client(host, int(port), identifier="example", clean_session=False)
            async with client:
                await client.subscribe("seizmon/+/alarm", qos=1)
                print("listening", flush=True)
                async for message in client.messages:
                    alarm = json.loads(message.payload)
                    if (change := (alarm["alarm_id"], alarm["seq"])) not in seen:
                        seen.add(change)
                        print(alarm["bed"], alarm["kind"], alarm["state"], flush=True)
        except aiomqtt.MqttError as error:
            print("no connection:", error, flush=True)
            await asyncio.sleep(1)


with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
    runner.run(main(*sys.argv[1:]))
