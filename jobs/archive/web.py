"""Scans on a web server: a folder's index page, and the name of a file at a signed address."""

import hashlib
import posixpath
import re
from html.parser import HTMLParser
from urllib.parse import parse_qsl, unquote, urljoin, urlsplit

import fsspec

from tallyhand.pipeline.files import storage_errors

# What S3, Google, Azure and CloudFront add to an address. It differs each time that one is signed.
_SIGNING = re.compile(
    r"x-(amz|goog)-.*|.*(signature|token|accesskeyid|accessid|auth|key)|expires|policy|key-pair-id"
    r"|sig|s[eptvr]|s(pr|ip|k.+)",
    re.IGNORECASE,
)
_NAMES_ITS_CONTENT = re.compile(r".*\.(tiff?|jpe?g|jp2|png|pdf|webp|bmp|gif|zip|tar|t?gz|bz2|xz)")


def file_name(url: str) -> str:
    """Without the query, which may be a secret. Where only that tells two files apart, as in
    `get?id=5`, a digest of it stands in."""
    address = urlsplit(url)
    name = posixpath.basename(address.path.rstrip("/")) or str(address.hostname)
    telling = sorted(pair for pair in parse_qsl(address.query) if not _SIGNING.fullmatch(pair[0]))
    if not telling or _NAMES_ITS_CONTENT.fullmatch(name.lower()):
        return name
    return f"{name}~{hashlib.sha256(repr(telling).encode()).hexdigest()[:8]}"


def linked_below(system: fsspec.AbstractFileSystem, url: str) -> dict[str, str]:
    """The addresses below an index page that it links to, by name. A folder's ends in `/`."""
    address = urlsplit(url)
    if not address.path.lower().endswith(("/", ".html", ".htm", ".php")):
        address = address._replace(path=f"{address.path}/")
    with storage_errors(system):
        text = system.cat_file(url := address.geturl()).decode(errors="replace")
        is_unclosed = re.search(r"(?i)<html", text) and not re.search(r"(?i)</(html|body)", text)
        if is_unclosed and system.size(url) is None:  # a stated length has been checked
            raise OSError("the server broke off the listing")
    (page := _Links()).feed(text)
    base, found = unquote(address.path[: address.path.rindex("/") + 1]), {}
    for link in (urlsplit(urljoin(url, href))._replace(fragment="") for href in page.links):
        path = unquote(link.path)
        is_here = (link.hostname, link.port) == (address.hostname, address.port)
        if is_here and path.startswith(base) and path != base and link.path != address.path:
            found[path.removeprefix(base)] = link._replace(netloc=address.netloc).geturl()
    folders = tuple(name for name in found if name.endswith("/"))
    return {
        name: link
        for name, link in found.items()
        if not ("/" in name[:-1] and name[:-1].startswith(folders))  # its folder lists it
    }


class _Links(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.links: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "a" and (href := dict(attrs).get("href")):
            self.links.append(href.strip())
