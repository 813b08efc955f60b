"""Where a webhook may point. Nothing here touches the network.

Private addresses are allowed, since a receiver is often on the municipality's own network. Those at which a cloud
machine hands out its credentials are not.
"""

import socket
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from urllib.parse import urlsplit

from app.wording.message import Message

_METADATA = frozenset(
    map(ip_address, ("100.100.100.200", "168.63.129.16", "192.0.0.192", "fd00:ec2::254", "fd20:ce::254"))
)
_METADATA_NAMES = ("metadata", "metadata.google.internal", "metadata.goog", "instance-data")
_CARRY_IPV4 = tuple(map(ip_network, ("::ffff:0:0/96", "64:ff9b::/96", "::/96")))
_REFUSAL = Message("address_not_allowed")


def check_address(text: str) -> None:
    """Raises ValueError for an IP address that no webhook may be sent to."""
    address = ip_address(text.partition("%")[0])
    if isinstance(address, IPv6Address) and not address.is_loopback:
        if any(address in network for network in _CARRY_IPV4):
            address = IPv4Address(address.packed[-4:])
        else:
            address = address.sixtofour or address
    if address.is_link_local or address.is_multicast or address.is_unspecified or address in _METADATA:
        raise ValueError(_REFUSAL)


def check_url(url: str) -> str:
    """Raises ValueError, without repeating the URL: its path may be a secret. A name is checked again when sending."""
    try:
        parts = urlsplit(url)
        host = (parts.hostname or "").encode("idna").decode().rstrip(".")
        is_valid = parts.scheme in ("http", "https") and host and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or not url.isprintable() or " " in url or "\\" in url:
        raise ValueError(Message("not_http_address"))
    if "@" in parts.netloc:
        raise ValueError(Message("address_with_password"))
    if host in _METADATA_NAMES:
        raise ValueError(_REFUSAL)
    try:
        # The resolver also reads 2852039166 and 0xa9.254.43518 as addresses.
        address = host if ":" in host else socket.inet_ntoa(socket.inet_aton(host))
    except OSError:
        return url
    check_address(address)
    return url
