import pytest

from tests.monitor.brokers import Mosquitto, Subscriber
from tests.monitor.stand_in import StandIn


@pytest.fixture
def mosquitto(tmp_path):
    """Not yet started."""
    broker = Mosquitto(tmp_path)
    yield broker
    broker.kill()


@pytest.fixture
def subscribe():
    subscribers = []

    def connect(url, **options):
        subscribers.append(Subscriber(url, **options))
        return subscribers[-1]

    yield connect
    for subscriber in subscribers:
        subscriber.close()


@pytest.fixture
async def bench(tmp_path):
    stand_in = StandIn(tmp_path)
    yield stand_in
    await stand_in.end()
