"""The ways in which an instrument can fail the bench. Each message names the instrument's address."""


class InstrumentError(Exception):
    """The instrument did not do what was asked, or that cannot be confirmed."""


class LinkError(InstrumentError):
    """No connection, no reply in time, or a reply that makes no sense."""


class WrongModelError(InstrumentError):
    """Another model answers at the address."""


class SettingError(InstrumentError):
    """A setting reads back wrong, or the instrument reports an error."""


class UnknownDriverError(InstrumentError, ValueError):
    """No driver of that name is installed, or its package does not load."""


class AddressError(InstrumentError, ValueError):
    """The address cannot be one for this driver."""
