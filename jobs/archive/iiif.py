"""An archive that is a IIIF manifest, of version 2 or 3 of the Presentation API."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any

from tallyhand.pipeline.base import InputError, without_secrets

from .items import Item

USUAL_RATE = 2.0  # requests a second: about what one person's viewer asks for


class Manifest:
    """Each canvas is a file, whose `source` is the canvas's id: that outlasts a reordering."""

    def __init__(self, data: bytes, place: str) -> None:
        self._items: dict[str, Item] = {}
        try:
            manifest = json.loads(data)
            if _kind(manifest) == "Collection":
                raise InputError(f"{place}: is a IIIF collection; name one of its manifests")
            if _kind(manifest) != "Manifest":
                raise ValueError("its type is not Manifest")
            sequence = manifest["sequences"][0] if "sequences" in manifest else manifest
            for number, canvas in enumerate(sequence.get("canvases") or sequence["items"], 1):
                self._add(canvas, number)
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(f"{place}: not a IIIF manifest of version 2 or 3: {cause}") from error

    def __iter__(self) -> Iterator[Item]:
        return iter(self._items.values())

    def find(self, source: str) -> Item | None:
        """The canvas of that name."""
        return self._items.get(source)

    def _add(self, canvas: dict, number: int) -> None:
        name = _id(canvas) or str(number)
        if without_secrets(name) != name:  # its query may be a secret, or may be what names it
            name = f"{without_secrets(name)} ({number})"
        for url in [*map(_address, _paintings(canvas))] or [""]:
            source, count = name, 1
            while source in self._items:
                source = f"{name} ({(count := count + 1)})"
            # Servers seldom tell a size or a time, so only another address counts as a change.
            stamp = hashlib.sha256(f"{url} {canvas.get('width')}".encode()).hexdigest()[:16]
            if url.startswith(("http://", "https://")):
                self._items[source] = Item(source, 0, stamp, url)
            else:
                self._items[source] = Item(source, 0, None, error="the canvas has no web image")


def _paintings(canvas: dict) -> Iterator[dict]:
    pages = canvas.get("items", ())
    for annotation in canvas.get("images") or (a for p in pages for a in p.get("items", ())):
        for body in _several(annotation.get("resource") or annotation.get("body")):
            if _kind(body) == "Choice":
                body = body.get("default") or _several(body.get("items") or body["item"])[0]
            if _kind(body) == "SpecificResource":
                body = body.get("source") or body["full"]
            yield body if isinstance(body, dict) else {"id": body}


def _address(image: dict) -> str:
    """The image's own address is often a preview, so its service is asked for the whole."""
    for service in _several(image.get("service")):
        said = " ".join(str(service.get(k)) for k in ("type", "@type", "@context", "profile"))
        base = _id(service).removesuffix("/info.json").rstrip("/")
        if "ImageService3" in said or "/image/3/" in said:
            return f"{base}/full/max/0/default.jpg"
        if "ImageService1" in said or "/image/1/" in said or "/image-api/" in said:
            return f"{base}/full/full/0/native.jpg"
        if "ImageService2" in said or "/image/2/" in said:
            return f"{base}/full/full/0/default.jpg"
    return _id(image)


def _id(node: dict) -> str:
    return str(node.get("id") or node.get("@id") or "")


def _kind(node: Any) -> str:
    said = node.get("type") or node.get("@type") if isinstance(node, dict) else ""
    return str(said).rpartition(":")[2]


def _several(value: Any) -> list:
    return value if isinstance(value, list) else [value] if value else []
