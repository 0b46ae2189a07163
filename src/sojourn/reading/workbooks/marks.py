"""What a sheet holds beside its values, and calamine does not tell. Places count from 0."""

import posixpath
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

Place = tuple[int, int]  # row and column


@dataclass
class Marks:
    # Calamine reads an error as an empty cell, which could pass for a unit still running.
    errors: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[range, range]] = field(default_factory=list)  # rows and columns
    hidden: list[range] = field(default_factory=list)  # rows
    doubtful_zeros: list[Place] = field(default_factory=list)  # formulas, perhaps not calculated


def linked_part(archive: zipfile.ZipFile, book: str, link_id: str) -> bytes:
    """The part of an Excel archive to which the part `book` links."""
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    return archive.read(posixpath.normpath(posixpath.join("/xl", targets[link_id])).lstrip("/"))


def local_name(name: str) -> str:
    """An XML name without its namespace."""
    return name.rpartition("}")[2]
