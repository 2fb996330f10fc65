"""An amplifier with no remote control. It is always on, and the bench file gives its gain and limits."""

from drivers.errors import AddressError
from drivers.roles import AmplifierSetup, Connection, Identity


class AnalogueAmplifier:
    switchable = False

    def __init__(self, connection: Connection) -> None:
        if connection.address:
            raise AddressError("an analogue amplifier has no link. Leave the address out.")

    async def connect(self) -> Identity:
        return Identity(maker="", model="analogue amplifier", serial="", firmware="")

    async def close(self) -> None:
        """There is no link to release."""

    async def initialise(self, setup: AmplifierSetup) -> None:
        """Its mode and limits are set on its panel."""

    async def enable(self) -> None:
        """It is on already."""

    async def verify(self) -> None:
        """Only a shot into the dummy load can check it."""

    async def make_safe(self) -> None:
        """It cuts nothing, as `switchable` declares: the generator and the selector must."""
