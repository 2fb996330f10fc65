"""The bench file's `[mqtt]` and `[web]` tables."""

from daq.config.model import Section, Switch


class MqttConfig(Section):
    url: str
    remote_commands: Switch = False


class WebConfig(Section):
    host: str = "127.0.0.1"
    port: int = 8080
