"""Failures that a user can act on. The command line prints them without a traceback."""


class IndexmillError(Exception):
    """Base of every failure whose message is written for the user."""


class InvalidInput(IndexmillError):
    """A file, rulebook or argument is wrong."""


class MissingData(IndexmillError):
    """Something that a calculation needs has not been loaded."""


class Unsupported(IndexmillError):
    """The input is sound, but asks for something that indexmill does not calculate."""


class Refused(IndexmillError):
    """The request would break a control, such as changing a published day."""


class IndexmillWarning(UserWarning):
    """The call was carried out, and a person should look: a tolerance breach, say, or a day to be held."""
