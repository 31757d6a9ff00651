"""The XML of VTU and XDMF files."""

from xml.etree import ElementTree

from jaxfatigue.io.meshes.fields import MalformedError

_CHUNK = 2**24  # the parser takes less than 2 GB at a time


def parse_xml(content: bytes, ending: bytes = b"") -> ElementTree.Element:
    """The root element. A file that is not the UTF-8 it claims to be is taken as Latin-1."""
    causes = []
    for encoding in (None, "iso-8859-1"):
        parser = ElementTree.XMLParser(encoding=encoding)
        try:
            for start in range(0, len(content), _CHUNK):
                parser.feed(content[start : start + _CHUNK])
            parser.feed(ending)
            return parser.close()
        except (ElementTree.ParseError, LookupError, ValueError) as error:
            causes.append(str(error))
    raise MalformedError(f"its XML is broken or cut short ({causes[0]})")
