"""Going through one XML part of a zipped workbook, without holding it in memory."""

import zipfile
from typing import Protocol
from xml.parsers import expat


class Listener(Protocol):
    """What is told of each opening tag, closing tag and run of text."""

    def start(self, name: str, attributes: dict[str, str], /) -> None: ...

    def end(self, name: str, /) -> None: ...

    def text(self, text: str, /) -> None: ...


def parse_part(archive: zipfile.ZipFile, part: str, listener: Listener) -> None:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = listener.start
    parser.EndElementHandler = listener.end
    parser.CharacterDataHandler = listener.text
    with archive.open(part) as stream:
        parser.ParseFile(stream)
