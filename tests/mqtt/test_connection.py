import asyncio

from monitor.base import tasks
from monitor.mqtt.connection import BrokerError, keep_trying


def test_a_stop_that_coincides_with_a_lost_connection_still_stops():
    async def scenario():
        lost, sessions = asyncio.Event(), []

        async def listen():
            await lost.wait()
            raise BrokerError("lost")

        async def session():
            sessions.append(True)
            if len(sessions) > 1:
                raise AssertionError("it connected again after being stopped")
            async with tasks.alongside(listen()):
                await asyncio.Future()

        trying = asyncio.create_task(keep_trying(session, lambda _: None))
        await asyncio.sleep(0.05)
        lost.set()
        trying.cancel()
        await asyncio.wait([trying])
        assert trying.cancelled()

    tasks.run(scenario())
