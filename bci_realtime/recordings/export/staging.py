"""Output that appears only once it is whole, though it may be several files."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bci_realtime.errors import BciError
from bci_realtime.files import check_output


@contextmanager
def writing_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BciError(
            f'Cannot write "{path}": {error.strerror or error}. Choose another place for it.'
        ) from error


@contextmanager
def staged(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yields a path of the same name in a scratch folder, since the parts of a FIF file name one another."""
    with writing_errors(path):
        check_output(path, overwrite)
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".export-", dir=path.parent) as scratch:
            yield Path(scratch) / path.name
            moves = {part: path.with_name(part.name) for part in Path(scratch).iterdir()}
            for target in moves.values():
                check_output(target, overwrite)
            for part, target in moves.items():
                part.replace(target)
