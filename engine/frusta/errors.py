"""The exceptions and the warning that frusta raises, besides ValueError and TypeError."""


class FrustaError(Exception):
    """Base of every failure that is not a wrong argument."""


class LoadError(FrustaError):
    """A file could not be read."""


class DeviceError(FrustaError):
    """There is no usable GPU device, or it was lost or ran out of memory."""


class LimitError(FrustaError):
    """The request is beyond what the device can hold."""


class FrustaWarning(UserWarning):
    """Part of a file or scene was skipped or approximated."""
