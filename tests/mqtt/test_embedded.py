import asyncio
import json
import time

import rig
from monitor.mqtt.connection import connect
from monitor.mqtt.embedded import embedded_broker


def test_a_slow_subscriber_gets_the_last_messages_before_the_broker_ends(own):
    async def publish_and_end():
        async with embedded_broker(0) as broker:
            subscriber = own(await asyncio.to_thread(rig.Subscriber, broker.port))
            record = subscriber.client.on_message
            subscriber.client.on_message = lambda *args: time.sleep(0.1) or record(*args)
            async with connect(broker, "bed", None, False) as client:
                for number in range(6):
                    await client.deliver("seizmon/bed/alarm", json.dumps({"number": number}))
        return subscriber

    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        subscriber = runner.run(publish_and_end())
    subscriber.first("alarm", within_s=10, number=5)
