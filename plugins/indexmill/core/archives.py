"""Telling a damaged archive from a fault of the machine, which is no reason to reject the file."""

import errno
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from lzma import LZMAError
from zipfile import BadZipFile

_DAMAGE = (BadZipFile, zlib.error, LZMAError, EOFError, RuntimeError, ValueError)


@contextmanager
def refusing_damage(refusal: Callable[[str], Exception], *also: type[Exception]) -> Iterator[None]:
    """Raise the `refusal` of the cause, in place of whatever the library raises for damaged bytes."""
    damage: tuple[type[Exception], ...] = (*_DAMAGE, *also)
    try:
        yield
    except damage as error:
        raise refusal(str(error) or "it ends too soon.") from None
    except OSError as error:
        if error.errno == errno.EINVAL:
            raise refusal("its list of members points outside the file.") from None
        # The errors of gzip and bzip2 have no number, unlike those of a disk.
        if error.errno is None:
            raise refusal(str(error)) from None
        raise
